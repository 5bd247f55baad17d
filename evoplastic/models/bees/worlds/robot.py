"""The task `bee-robot`: a bee's brain drives a simulated robot (section 3.5 of Niv et al. 2002)."""

from pydantic import Field

from evoplastic.models.bees.worlds.arena import POSE, Arena, drive
from evoplastic.models.bees.worlds.foraging import Foraging, Move
from evoplastic.models.bees.worlds.nectar import NectarSettings, WorldName
from evoplastic.models.bees.worlds.network_foraging import NetworkForaging, NetworkForagingSettings
from evoplastic.numerics.angles import half_width

_RIGHT_ANGLE_DEGREES = 90


class BeeRobotSettings(NectarSettings):
    """The arena, its nectar, and the robot's wheels and camera."""

    world: WorldName = "equal-mean"
    """A preset for the nectar, the switch and the shuffle."""
    length: float = Field(70.0, ge=1, le=1000)
    """The arena's longer side, in cm."""
    width: float = Field(35.0, ge=1, le=1000)
    """The arena's shorter side, in cm."""
    flower_width: float = Field(5.0, ge=0.1, le=1000)
    """The cm of wall that one flower covers."""
    speed: float = Field(8.0, ge=0.01, le=1000)
    """The constant speed, in cm a second."""
    frame_seconds: float = Field(0.25, ge=0.001, le=10)
    """The mean time between two camera frames."""
    frame_jitter: float = Field(0.5, ge=0, le=1)
    """The largest share of that time by which a frame comes early or late."""
    drift: float = Field(2.0, ge=0, le=90)
    """The most degrees by which the wheels slip off course between two frames."""
    view_angle: float = Field(10.0, ge=0, le=120)
    """The camera's horizontal angle of view, in degrees."""
    camera_columns: int = Field(200, ge=1, le=2000)
    """Columns of pixels, each of which is read as blue or yellow."""
    camera_noise: float = Field(0.05, ge=0, le=0.5)
    """Probability that a column is read as the other colour."""
    max_steps: int = Field(1000, ge=1, le=100_000)
    """Frames after which a trial ends with no flower."""

    def trial_length(self) -> tuple[str, int]:
        return "max_steps", self.max_steps

    def arena(self) -> Arena:
        """Return these settings in the form that kernels take."""
        # The speed is constant, so a frame that comes late means a longer stride.
        stride = self.speed * self.frame_seconds
        return Arena(
            nectar=self.nectar(),
            length=self.length,
            width=self.width,
            flower_width=self.flower_width,
            stride=stride,
            stride_jitter=stride * self.frame_jitter,
            drift=self.drift / _RIGHT_ANGLE_DEGREES,
            half_view=half_width(self.view_angle),
            columns=self.camera_columns,
            camera_noise=self.camera_noise,
            max_steps=self.max_steps,
        )


class NetworkBeeRobotSettings(BeeRobotSettings, NetworkForagingSettings):
    """The arena and its nectar, and how often a network is updated."""


class NetworkBeeRobot(NetworkForaging[NetworkBeeRobotSettings, Arena]):
    """A simulated robot with a network for a brain and a noisy camera, among flowers."""

    settings_type = NetworkBeeRobotSettings
    pose = POSE

    def world(self) -> tuple[Arena, Move[Arena]]:
        return self.settings.arena(), drive


class BeeRobot(Foraging[BeeRobotSettings, Arena]):
    """A simulated robot with a bee's brain and a noisy camera, among flowers."""

    settings_type = BeeRobotSettings
    pose = POSE

    def world(self) -> tuple[Arena, Move[Arena]]:
        return self.settings.arena(), drive

    @classmethod
    def _network_form(cls) -> type[NetworkBeeRobot]:
        return NetworkBeeRobot

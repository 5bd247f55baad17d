"""Import this to register the mazes, the bee field and the schedules with Gymnasium."""

import gymnasium

_WORLD = "evoplastic.tasks.worlds.environment:WorldEnv"

gymnasium.register("evoplastic/SingleTMaze-v0", _WORLD, kwargs={"task": "tmaze"})
gymnasium.register(
    "evoplastic/DoubleTMaze-v0", _WORLD, kwargs={"task": "tmaze", "turns": 2, "trials": 200}
)
gymnasium.register("evoplastic/Schedules-v0", _WORLD, kwargs={"task": "network-schedules"})
gymnasium.register("evoplastic/BeeField-v0", "evoplastic.tasks.bee_field.environment:BeeFieldEnv")

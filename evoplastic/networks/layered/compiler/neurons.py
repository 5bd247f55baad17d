"""One layer's neurons: from their summed input to the signals that they send."""

from evoplastic.networks.layered.compiler.arithmetic import flush
from evoplastic.networks.layered.compiler.context import Context
from evoplastic.networks.layered.compiler.memory import Axes, Place, Storage
from evoplastic.networks.layered.compiler.terms import Scope, Term
from evoplastic.networks.layered.compiler.translation import NeuronTranslator
from evoplastic.networks.layered.layers import Layer, Meaning
from evoplastic.networks.layered.names import values_read_by_rules
from evoplastic.numerics.functions import tanh
from evoplastic.numerics.lanes import Floats


class Neurons:
    """The memory and the code of one layer's neurons."""

    def __init__(self, context: Context, layer: Layer) -> None:
        self._context = context
        self._layer = layer
        self._grid = context.grid(len(layer.neurons))

        self.biases = None
        if layer.biases:
            positions = context.blueprint.groups[f"{layer.name}.biases"].positions()
            self.biases = context.memory.allocate_genes(self._grid, layer.spread_out(positions))

        self.total = self._allocate()
        """The bias plus the weighted sources, as the synapses leave it."""
        self.signals = self._allocate()
        """What the neurons send, and a rule reads as `pre` and `post`."""
        self.probability = self._allocate()

        # The same, as the newest inputs give them before any rule has run.
        self.next_drive = self._allocate()
        self.next_signals = self._allocate()

        kept = {*layer.neuron_state, *values_read_by_rules(layer, context.blueprint.all_layers)}
        if layer is context.blueprint.critic:
            kept.add("drive")
        self.values = {name: self._allocate() for name in layer.values if name in kept}
        """The values that outlast a step."""

    def activate(self) -> None:
        """Emit the step from `total` to `signals`, which also changes the neurons' state."""
        self._check_drive(self.total)
        self._run(self.total, self.signals, self.values)

    def look_ahead(self, needs_signals: bool) -> None:
        """Emit what follows from `next_drive`, and leave the neurons' state as it is."""
        self._check_drive(self.next_drive)
        if needs_signals:
            self._run(self.next_drive, self.next_signals, {})

    def _check_drive(self, total: Storage) -> None:
        # A weight that is not finite shows here even if its source is silent, as ∞ · 0 is NaN.
        for place in total.places():
            total.store(place, self._checked(place, total.load(place)))

    def _run(self, drive: Storage, signals: Storage, kept: dict[str, Storage]) -> None:
        values = self._values(Term.stored_in(drive))

        stores = {signals: values["activity"]}
        for name, storage in kept.items():
            stores[storage] = values[name]

        for row in Scope(self._grid, stores.values()).along(Axes.POST):
            for storage, term in stores.items():
                storage.store(row.place, row[term])

    def _values(self, drive: Term) -> dict[str, Term]:
        """Return the terms of the layer's `values`."""
        layer = self._layer
        if layer.neuron is None and layer.output is None:
            return {"drive": drive, "activity": Term(lambda _, x: tanh(x), Axes.POST, (drive,))}
        if layer.neuron is None:
            return {"drive": drive, "activity": drive}

        names = {name: Term.stored_in(self.values[name]) for name in layer.neuron_state}
        for name, meaning in layer.neuron_names.items():
            if meaning is Meaning.DRIVE:
                names[name] = drive
            elif meaning is not Meaning.ASSIGNED:
                names[name] = self._context.shared_name(name, meaning, layer)

        translator = NeuronTranslator(self._context, self._grid, f"{layer.name} neuron")
        results = translator.run(layer.neuron, names)

        values = {"drive": drive}
        for name in layer.neuron.assigned:
            values[name] = Term(self._checked, Axes.POST, (results[name],))

        # A hidden activity that is not finite shows in the next layer's drive, in this very step.
        if layer.output is None:
            values["activity"] = Term(lambda _, x: flush(x), Axes.POST, (results["activity"],))
        return values

    def _checked(self, place: Place, value: Floats) -> Floats:
        return self._context.checked(value, self._grid, place)

    def _allocate(self) -> Storage:
        return self._context.memory.allocate(self._grid, Axes.POST)

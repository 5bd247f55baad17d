"""The four ways to write a task: as a `Task`, a function, a `World` or a `CompiledWorld`."""

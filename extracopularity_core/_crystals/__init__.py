"""From a `System` to its crystals, found by their own translations: grains, cells and sites."""

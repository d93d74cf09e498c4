"""The continuous-time engine. ``simulation`` drives it; ``docs/simpact-engine.md`` explains the method."""

"""The features that `extract` can measure: a module each, named as the feature, with its `FEATURE`."""

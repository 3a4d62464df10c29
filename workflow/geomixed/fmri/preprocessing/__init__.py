"""From an image to regional signals and confounds."""

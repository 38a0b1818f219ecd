"""Train the learned decoder: ``make train``. PyTorch is for ``model``, ``fit`` and ``run``."""

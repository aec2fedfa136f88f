"""Problems that are too ill-conditioned for projections, written with cones."""

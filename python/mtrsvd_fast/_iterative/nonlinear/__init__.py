"""Problems whose x is not linear in b: those with constraints, total variation or an ℓ₁ norm."""

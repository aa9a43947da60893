"""Dependence models: the joint law of the marginals' uniforms, given the past."""

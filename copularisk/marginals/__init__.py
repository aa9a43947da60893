"""Models of one series, as mean x volatility x law. They turn returns into uniforms and back."""

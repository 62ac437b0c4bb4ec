"""R's printing rules, its code, and one module of layouts a topic."""

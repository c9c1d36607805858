"""The browser interface. It holds no model logic: it shows what the layers below work out."""

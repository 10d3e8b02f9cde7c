"""Inside the package lengths are metres, diameters centimetres and densities trees per m²."""

HECTARE = 10_000.0

METRES_PER_UNIT = {
    "mm": 0.001,
    "cm": 0.01,
    "m": 1.0,
    "in": 0.0254,
    "ft": 0.3048,
    "yd": 0.9144,
    # Gunter's chain of 66 feet, and its hundredth part.
    "links": 0.201168,
    "chains": 20.1168,
}

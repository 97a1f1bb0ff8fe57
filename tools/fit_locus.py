"""Print the polynomials of the Planckian locus in stages/color/locus.py, from colour-science's observer."""

import colour
import numpy as np

from stages.color.locus import MAX_KELVIN, MIN_KELVIN

DEGREE = 8


def main() -> None:
    x = np.linspace(1000 / MAX_KELVIN, 1000 / MIN_KELVIN, 400)
    uv = colour.temperature.CCT_to_uv_Planck1900(1000 / x)
    for name, values in zip(("_U", "_V"), uv.T, strict=True):
        print(f"{name} = np.array([{', '.join(f'{c:.7f}' for c in np.polyfit(x, values, DEGREE))}])")


if __name__ == "__main__":
    main()

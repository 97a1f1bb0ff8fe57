"""The names that help and completion list.

They repeat tables whose modules import NumPy or Numba, which help must not wait for. A test compares the two.
"""

GRAPHS = ("basic", "full")
STYLES = ("standard", "neutral", "vivid", "portrait", "landscape", "monochrome")
WHITE_PRESETS = ("tungsten", "fluorescent", "daylight", "flash", "cloudy", "shade")
HARDWARE = ("generic", "infinite-isp", "ipu3", "mali-c55", "pisp", "rkisp1")

SELECTORS = ("default", "chroma_filter", "bs", "cb", "fb")
ESTIMATORS = (
    "gray_world", "shades_of_gray", "gray_edge_1", "gray_edge_2", "pca", "white_patch", "general_gray_world",
)  # fmt: skip
CORRECTIONS = ("+projective", "+apap", "+apap_lut")
AWB_METHODS = (*SELECTORS, *(name + suffix for name in ESTIMATORS for suffix in ("", *CORRECTIONS)))

BALANCING_METHODS = ("bradford", "von_kries", "xyz_scaling", "multi_color")
STIMULI = ("ramp", "vertical-ramp", "impulses", "checkerboard", "bars", "full-scale", "zero", "random")
PATTERNS = ("RGGB", "GRBG", "GBRG", "BGGR", "MONO")
PACKINGS = (
    "u8", "u16le", "u16be", "u32le", "mipi10", "mipi12", "mipi14", "10p", "12p", "12packed",
    "msb10", "msb12", "msb14",
)  # fmt: skip


def one_of(names: tuple[str, ...]) -> str:
    return f"{', '.join(names[:-1])} or {names[-1]}"

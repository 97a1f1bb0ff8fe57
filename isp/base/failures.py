"""One sentence for any exception, for places where nobody wants a traceback."""

import errno

from isp.base.errors import IspError

_EXTRA_OF_MODULE = {"dask": "dask", "distributed": "dask", "colour_checker_detection": "chart"}
_REMEDIES = {
    errno.ENOSPC: "Free some space, or write elsewhere.",
    errno.ENOENT: "Check the path.",
    errno.EACCES: "Check the permissions.",
}


def missing_extra(module: str) -> IspError:
    """The error for a feature whose optional dependency ``module`` is not installed."""
    extra = _EXTRA_OF_MODULE[module]
    return IspError(
        f"This needs {module}, which comes with the extra camera-isp[{extra}]. "
        f'Install it from the project\'s folder: pip install ".[{extra}]"'
    )


def explain(error: BaseException) -> str:
    """Say what went wrong and what to do about it."""
    if isinstance(error, IspError):
        return str(error)
    if isinstance(error, ModuleNotFoundError):
        module = (error.name or "").partition(".")[0]
        if module in _EXTRA_OF_MODULE:
            return str(missing_extra(module))
    if isinstance(error, MemoryError):
        return "out of memory. Use fewer --jobs, or a machine with more memory."
    if isinstance(error, OSError) and error.errno and error.strerror:
        place = f"{error.filename}: " if error.filename else ""
        return f"{place}{error.strerror.lower()}. {_REMEDIES.get(error.errno, '')}".strip()
    return f"unexpected {type(error).__name__}: {error}. Set ISP_TRACEBACK=1 to see where it arose."

"""Rebuild the shipped tuning: ``ISP_DATA=FOLDER python -m tools.fit_generic_tuning``.

It is fitted to three public sets of real scenes:

- NUS-8, by Cheng, Prasad and Brown (2014);
- Gehler-Shi, by Gehler et al. (2008), as reprocessed by Shi and Funt, with the ground truth of Hemrit et al.
  (2018);
- the Sony IMX135 phone's field scenes of INTEL-TAU, by Laakom, Raitoharju, Iosifidis, Nikkanen and Gabbouj
  (2021), which come without colour matrices.

The thumbnails are Yue and Wei's, and the cameras' colour matrices are Adobe's.
"""

from dataclasses import replace

from isp.datasets.labelled import LabelledSet
from isp.fitting.samples import read_sample
from isp.fitting.tunings import Recipe, fit_tunings
from isp.tuning.file import GENERIC_PATH
from tools.real_files import data_folder

SETS = {
    "nus8": "NUS-8 (Cheng, Prasad and Brown 2014)",
    "gehler_shi": "Gehler-Shi (Gehler et al. 2008; Shi and Funt; Hemrit et al. 2018)",
    "intel_tau_phone": "INTEL-TAU, Sony IMX135 (Laakom, Raitoharju, Iosifidis, Nikkanen and Gabbouj 2021)",
}


def main() -> None:
    data = data_folder()
    samples = [read_sample(image) for name in SETS for image in LabelledSet.load(data / name).images]
    tuning = fit_tunings(samples, Recipe(generic=True))["default"]
    replace(tuning, sources=tuple(SETS.values())).save(GENERIC_PATH)
    print(f"{GENERIC_PATH}: {len(samples)} images, {GENERIC_PATH.stat().st_size:,} bytes")


if __name__ == "__main__":
    main()

"""Rebuild the model that `isp fix` ships with: ``python -m tools.fit_fix_model``, with ISP_DATA set."""

from dataclasses import replace

from isp.base.jobs.runner import map_batch
from isp.editing.fix_model import SHIPPED
from isp.editing.scenes import find_scenes
from isp.editing.training import fit_model, scene_examples
from tools.real_files import data_folder

CREDIT = (
    "Fitted to renders of NUS-8 (Cheng, Prasad and Brown 2014) and Gehler-Shi (Gehler et al. 2008; "
    "Shi and Funt; ground truth by Hemrit et al. 2018), from thumbnails by Yue and Wei."
)


def main() -> None:
    data = data_folder()
    sets = [map_batch(scene_examples, find_scenes(data / name)) for name in ("nus8", "gehler_shi")]
    model = replace(fit_model(sets), credit=CREDIT)
    model.save(SHIPPED)
    print(f"{SHIPPED.name}: {model.summary()['pairs']} pairs in {SHIPPED.stat().st_size:,} bytes")


if __name__ == "__main__":
    main()

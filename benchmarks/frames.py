"""The cost of a target camera's frame. usage: python -m benchmarks.frames"""

import tempfile
from pathlib import Path

import cv2
import numpy as np

import heliometry
from benchmarks.timing import alone, best
from heliometry.tracking import TargetCamera
from imaging import Renderer, read_image, write_image

CORNERS = np.array([[500, 300], [1800, 270], [1830, 1400], [520, 1440]])


def frame(seed, shift=0):
    x, y = np.meshgrid(*[np.linspace(-4, 4, 200)] * 2)
    renderer = Renderer(
        size=(2304, 1728),
        corners=CORNERS + shift,
        full_scale=2,
        ambient=0.8,
        ambient_slope=(0.1, 0.1),
        noise=0.005,
        blur=1,
    )
    return np.dstack([renderer(gain * np.exp(-(x**2 + y**2)), seed=seed + k) for k, gain in enumerate((0.8, 0.9, 1))])


def campaign(name, count):
    folder = Path(name)
    (folder / "log.csv").write_text("image\n" + "frame.jpg\n" * count)
    target = f"[target]\ncentre_m = [0, 0, 30]\nnormal = [0, 1, 0]\nsize_m = [8, 8]\ncorners_px = {CORNERS.tolist()}"
    (folder / "campaign.toml").write_text(f'format = 1\nkind = "heliostat"\n{target}\n[tracking]\nlog = "log.csv"')
    return [heliometry.run(folder, folder / "out")["tracking"]["frames_used"]]


def main():
    moved, camera = frame(1, 12), TargetCamera((8, 8), CORNERS, reference=frame(0))
    with tempfile.TemporaryDirectory() as folder:
        for suffix in ("png", "jpg"):
            write_image(path := Path(folder, f"frame.{suffix}"), moved)
            ours, bare = best(lambda p=path: camera.judge(read_image(p)), lambda p=path: cv2.imread(str(p)), rounds=20)
            print(
                f"4-megapixel {suffix}, corners found again: {1e3 * ours:.0f} ms, {ours / bare:.2f} times its "
                "bare decoding"
            )
        few, many = (alone("frames", f"campaign({folder!r}, {count})")[1] for count in (100, 1000))
    print(f"memory at 100 and 1,000 frames: {few:.0f} and {many:.0f} MB")


if __name__ == "__main__":
    main()

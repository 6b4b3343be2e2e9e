"""The simulated catheter in a patient: its vessel breathes and beats, and the model of it is a little wrong."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import gaussian_filter
from scipy.spatial.transform import Rotation

from cardiotrack import Grid, ImageSequence, Marker, MarkerTable, Mesh, Projection
from cardiotrack.geometry.normals import vertex_normals
from support.catheter import artery

SIZE = 384


@dataclass(frozen=True)
class Patient:
    """Sizes are in mm, in random directions. The model is turned by 0.4° for each mm of `registration`.

    `breathing` and `heartbeat` are from end to end. The wall is off by `wall` RMS, half of it the same everywhere.
    Each of the entry line's points is `entry` off. `second` is the angle to a second view, in degrees.
    """

    seed: int = 1
    registration: float = 2.0
    breathing: float = 6.0
    heartbeat: float = 0.0
    wall: float = 0.3
    entry: float = 0.0
    second: float | None = None
    frames: int = 60
    arcs: tuple[float, ...] = tuple(range(0, 96, 8))

    def random(self, purpose):
        return np.random.default_rng([self.seed, 10 + purpose])

    @property
    def truth(self):
        return artery(seed=self.seed).truth[: self.frames]

    @property
    def times(self):
        return np.arange(self.frames) / 15

    @cached_property
    def shifts(self):
        """Of the origin, which is near the vessel's middle."""
        random = self.random(0)
        offset, beat, lean = (vector / np.linalg.norm(vector) for vector in random.normal(size=(3, 3)))
        along = np.array([0, 0, -1]) + 0.5 * lean
        phase = np.pi * self.times / random.uniform(3.2, 5) + random.uniform(0, np.pi)
        # Breathing rests at its end, and does not come back the way that it went.
        breath = np.outer(np.sin(phase) ** 4, along / np.linalg.norm(along)) + np.outer(0.05 * np.sin(2 * phase), beat)
        pulse = np.sin(np.pi * self.times / random.uniform(0.7, 1.1)) ** 4
        return self.registration * offset + self.breathing * breath + self.heartbeat * np.outer(pulse, beat)

    @cached_property
    def turn(self):
        axis = self.random(1).normal(size=3)
        return Rotation.from_rotvec(0.4 * self.registration * axis / np.linalg.norm(axis), degrees=True)

    def moved(self, points, frame):
        return self.turn.apply(points) + self.shifts[frame]

    def view(self, number):
        primary, secondary = self.random(2).uniform(-1, 1, 2) * [35, 15]
        return Projection.of_c_arm(primary + number * (self.second or 0), secondary, 1050, 740, [0.46] * 2, [SIZE] * 2)

    @cached_property
    def model(self):
        vessel, random = artery(seed=self.seed).vessel, self.random(3)
        waves = np.sin(vessel.points @ random.normal(0, 0.12, (3, 8)) + random.uniform(0, 7, 8)).sum(1) / 2
        errors = self.wall * (waves + random.choice([-1, 1])) / 2**0.5
        return Mesh(vessel.points + errors[:, None] * vertex_normals(vessel), vessel.cells)

    def table(self, view=0, noise=0.4):
        random, arcs, frames = self.random(4 + view), np.array(self.arcs), []
        for frame, true in enumerate(self.truth):
            pixels = self.view(view)(self.moved(true.at(arcs), frame)) + random.normal(0, noise, (len(arcs), 2))
            seen = (arcs < true.inserted) & (random.random(len(arcs)) > 0.04 * bool(frame))
            frames.append({int(marker): pixels[marker] for marker in np.flatnonzero(seen)})
        return MarkerTable(frames, self.times)

    def shade(self, frame, projection, size, diameter, band, depth):
        """The attenuation [column, row] by the shaft and by bands `band` mm long, each filled with random points."""
        true, random, arcs = self.truth[frame], self.random(6), np.array(self.arcs, float)
        image = np.zeros((size, size))
        pieces = [(arc - band / 2, arc + band / 2, depth) for arc in arcs[arcs < true.inserted + 12]]
        for start, end, weight in [*pieces, (0, true.inserted + 12, depth / 6)]:
            along = np.linspace(start, end, int(600 * (end - start)))
            tangents = true.at(along + 0.1) - true.at(along)
            across = np.cross(tangents, random.normal(size=(len(along), 3)))
            across *= (diameter / 2 * np.sqrt(random.random(len(along))) / np.linalg.norm(across, axis=1))[:, None]
            pixels = projection(self.moved(true.at(along) + across, frame))
            counts = np.histogram2d(*pixels.T, [np.arange(size + 1) - 0.5] * 2)[0]
            image += weight * counts * diameter / (600 * projection.pixel_size(np.zeros(3)) ** 2)
        return gaussian_filter(image, 0.8)

    def images(self, view=0, backgrounds=None, projection=None, diameter=1.2, band=1.0, depth=0.7):
        """Drawn into `backgrounds` [column, row], played to and fro, or into simulated ones with photon noise."""
        random, frames = self.random(7 + view), []
        size = SIZE if backgrounds is None else len(backgrounds[0])
        tissue = gaussian_filter(random.normal(size=(size, size)), 12)
        for frame in range(self.frames):
            passed = np.exp(-self.shade(frame, projection or self.view(view), size, diameter, band, depth))
            if backgrounds is None:
                frames.append(random.poisson(400 * passed * np.exp(0.2 * tissue / tissue.std())))
            else:
                last = len(backgrounds) - 1
                behind = backgrounds[last - abs(frame % (2 * last) - last)].astype(float)
                # The bands dim the picture, and leave its noise as strong as it was.
                frames.append(behind - gaussian_filter(behind, 2) * (1 - passed))
        grid = Grid((size, size, 1), np.zeros(3), np.diag([0.46, 0.46, 1]))
        return ImageSequence([frame.astype(np.float32)[..., None] for frame in frames], grid, self.times)

    def geometry(self):
        """The inputs other than the frames."""
        errors = self.random(9).normal(size=(2, 3)) * [1, 1, 0]
        errors *= self.entry / np.linalg.norm(errors, axis=1, keepdims=True)
        entry = [Marker("", point) for point in np.array([[0.4, -0.5, -52], [0.4, -0.5, -40]]) + errors]
        second = {} if self.second is None else {"second_projection": self.view(1)}
        return {"vessel": self.model, "projection": self.view(0), "entry": entry} | second

    def inputs(self, with_images=False, **look):
        """For `track_catheter`."""
        inputs = self.geometry()
        for view, prefix in enumerate(["", "second_"][: 1 + (self.second is not None)]):
            inputs[prefix + ("images" if with_images else "markers")] = (
                self.images(view, **look) if with_images else self.table(view)
            )
        return inputs

    def tip_errors(self, result):
        """In mm on each frame, and the half-width of the 95 % interval."""
        catheter = result.structures["catheter"]
        errors = np.linalg.norm(catheter.points[:, 0] - [true.points[0] for true in self.truth], axis=1)
        return errors, 1.96 * catheter.point_data["PositionSD"][:, 0]

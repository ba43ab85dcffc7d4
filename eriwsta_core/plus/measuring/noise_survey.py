"""Measure the `Noise` of an image in its flat tiles.

Structure shows most at low frequencies. So a tile's higher frequencies tell each direction's level, those
levels predict the noise at its low frequencies, and the tile is flat if it has little more than that there.
The spectrum, the levels and the flatness are found in turn.
"""

import numpy as np
from scipy import fft

from ...checks import Array
from ..noise import BINS, EVEN, PERIOD, RADIUS, Noise, sectors, variance
from ..progress import Pulse, nothing
from ..scales import nearest
from .tiles import COUNT, FOLD, LOW, MIDDLE, Tiles, periodograms, spaced_tiles

SECTORS = 12
ROUNDS = 3
EXCESS = 1.8  # A tile with this many times the predicted low-frequency power counts as half flat.
# A ray is equally noisy all along, so each direction's level is averaged in a long, narrow Gaussian laid
# along its streaks. These are its widths, in cells. Where FEW of its tiles are flat, a WIDER one fills in.
ALONG, ACROSS = 9.0, 1.1
FEW, WIDER = 0.005, 3.0
STREAKED = 1.45  # Streaks alone can make the noise this many times as coarse one way as the other.


class Survey:
    """What the tiles of a float32 image show.

    Attributes
    ----------
    noise : Noise
        Its spectrum is zero if the image has none.
    flat : array
        For each cell, from 0 where its tile shows structure or cannot be used, to 1 where it is noise alone.
    bandwidth : array
        The share of the frequencies that the noise fills, down and across: 1 if it is white, and 0 if unseen.
    is_even : bool
        Whether it is spread over the middle frequencies, as a regular pattern is not.
    """

    def __init__(self, image: Array, padding: Array, pulse: Pulse = nothing, overlap: float = 0.0) -> None:
        self._tiles = tiles = Tiles(image, padding, overlap)
        self.bandwidth, self.is_even = np.zeros(2), False
        self.noise = Noise(np.zeros((BINS, BINS)), cell=tiles.cell)
        self.flat, self._bright = np.zeros(tiles.usable.shape, np.float32), tiles.usable
        if tiles.usable.any():
            redness = tiles.total(LOW) / (tiles.total(MIDDLE) + 1e-30)
            self.flat[tiles.usable & (redness <= np.quantile(redness[tiles.usable], 0.4))] = 1
            self._bright = _brighter_part(tiles.brightness, self.flat)
            self.noise = self._alternate(pulse)

    @property
    def in_object(self) -> Array:
        """Weights for an average over the flat tiles of the object, or of the rest if it has hardly any."""
        weights = self.flat * (self._bright + np.float32(0.01))
        return weights / (weights.sum() or 1)

    def regions(self, padding: Array) -> Array:
        """A mask of whole tiles that are flat. Air serves if the object has none."""
        mask = np.zeros_like(padding)
        for weights in (self.in_object, self.flat):
            tiles = spaced_tiles(self.noise.spread(weights > 0.2 * weights.max(), mask.shape) & ~padding)
            down, across = (slice(side // 4, side - side // 4) for side in tiles.shape[2:])
            spaced_tiles(mask, writeable=True)[tiles[..., down, across].all(axis=(2, 3))] = True
            if mask.any():
                break
        return mask

    def white(self, variance: float, bins: Array) -> Noise:
        """White noise of this typical `variance`, that varies as the power does in these spectrum `bins`."""
        levels = EVEN
        if self.noise.sigma:
            levels = self._fill_in(self._tiles.total(bins[FOLD].ravel())[None], stretch=1)
            levels /= (levels * self.in_object).sum()
        return Noise(np.full((BINS, BINS), variance), levels, self._tiles.cell)

    def elsewhere(self, image: Array) -> Noise:
        """The noise in the same places of a larger `image`, whose level is taken to vary in the same way."""
        weights, cell = self.in_object, -(-max(image.shape) // max(self.flat.shape))
        levels = nearest(self.noise.levels, tuple(-(-side // cell) for side in image.shape))
        tiles = spaced_tiles(image)
        loudness = self.noise.in_bands(np.ones((1, 1)))[0, 0] ** 2 / self.noise.sigma**2
        weights, loudness = (nearest(each, tiles.shape[:2]) for each in (weights, loudness))
        power = np.einsum("yx,yxb->b", weights / loudness, periodograms(tiles)) / (weights.sum() or 1)
        return Noise(_spectrum(power) + 1e-5 * self.noise.sigma**2, levels, cell)

    def _alternate(self, pulse: Pulse) -> Noise:
        tiles = self._tiles
        fans = sectors(SECTORS, fft.fftfreq(PERIOD), fft.rfftfreq(PERIOD))
        fans = fans.reshape(SECTORS, -1).astype(np.float32)
        # Each tile counts alike for the spectrum, however loud. Its own power is a first guess at its level.
        level = tiles.total(~LOW)[..., None] + np.float32(1e-30)
        for _ in range(ROUNDS):
            pulse()
            seen = _spectrum(np.einsum("yx,yxb->b", self.flat, tiles.power / level))
            colour = _without_shading(seen)
            power = colour[FOLD].ravel()
            # Bins count alike too, down to those so weak that they hold only what the window leaks.
            weights = fans * (~LOW / (power + 0.03 * power.max()))
            loudness = np.array([tiles.total(each / (each * power * COUNT).sum()) for each in weights])
            levels = self._fill_in(loudness, stretch=ALONG / ACROSS)
            level = np.einsum("kyx,kb->yxb", levels, fans)
            ratios = tiles.power[..., LOW] / (level[..., LOW] * power[LOW] + 1e-30)
            excess = np.average(ratios, axis=2, weights=COUNT[LOW]) / EXCESS
            self.flat = (tiles.usable / (1 + np.minimum(excess, 30) ** 8)).astype(np.float32)
        if _is_smooth(seen):
            colour = np.full_like(colour, colour.min() + 1e-30)
        else:
            widths = np.array([_bandwidth(colour), _bandwidth(colour.T)])
            self.bandwidth[:] = widths if widths.max() > STREAKED * widths.min() else widths.mean()
            middle = seen[(RADIUS >= 2) & (RADIUS <= 6)]
            self.is_even = bool(np.median(middle) > middle.mean() / 3)
        # Scale the two so that the spectrum alone has the object's typical variance.
        typical = float((Noise(colour, levels).in_bands(np.ones((1, 1))) ** 2 * self.in_object).sum())
        factor = typical / variance(colour)
        return Noise(colour * factor, levels / np.float32(factor or 1), tiles.cell)

    def _fill_in(self, loudness: Array, stretch: float) -> Array:
        """Each direction's `loudness`, averaged over the flat tiles near each cell.

        The object and what is darker, such as air, are averaged apart: neither sets the other's noise.
        """
        overall = (loudness * self.flat).sum(axis=(1, 2), keepdims=True) / self.flat.sum()
        maps = []
        for part in (self._bright, ~self._bright):
            weights = (self.flat * part)[None]
            level = ((loudness * weights).sum(axis=(1, 2), keepdims=True) + overall) / (weights.sum() + 1)
            for width in (WIDER, 1):
                total, count = _average([loudness * weights, weights], width, stretch)
                level = (total + FEW * level) / (count + FEW)
            maps.append(level)
        return np.maximum(np.where(self._bright, *maps), 1e-4 * overall + 1e-30)


def _spectrum(power: Array) -> Array:
    """A tile's bins as a spectrum, with the two diagonal directions averaged."""
    table = power.reshape(PERIOD, BINS).astype(np.float64) + 1e-30
    return (table[:BINS] + table[-np.arange(BINS)]) / 2


def _without_shading(spectrum: Array) -> Array:
    """The part of the flat tiles' spectrum that can be noise, scaled to peak at 1. Even they hold shading."""
    spectrum = np.minimum(spectrum, 100 * np.median(spectrum[np.round(RADIUS) == 4]))
    # The lowest frequency in each direction may have as much as the next one out, and the mean likewise.
    diagonal = (spectrum[1, 2] + spectrum[2, 1]) / 2
    next_out = [[diagonal, spectrum[0, 2]], [spectrum[2, 0], diagonal]]
    spectrum[:2, :2] = np.minimum(spectrum[:2, :2], next_out)
    return spectrum / spectrum.max()


def _bandwidth(spectrum: Array) -> float:
    """The equivalent width of the power down the rows: in all, or if more, on the axis, clear of streaks."""
    profiles = np.array([np.trapezoid(spectrum), spectrum[:, 0]])
    return float(max(np.trapezoid(profiles) ** 2 / np.trapezoid(profiles**2))) / (BINS - 1)


def _is_smooth(spectrum: Array) -> bool:
    """Whether all but the lowest frequencies hold only what leaked through the window."""
    peak, middle = spectrum[RADIUS > 0].max(), np.median(spectrum[np.round(RADIUS) == 4])
    return bool(middle < 1e-3 * peak and np.median(spectrum[RADIUS >= 7]) < 1e-5 * peak)


def _brighter_part(brightness: Array, flat: Array) -> Array:
    """The cells above the threshold that best parts the `flat` ones in two (Otsu's)."""
    values = np.sort(brightness[flat > 0]).astype(np.float64)
    below = np.arange(1, len(values))
    parted = np.cumsum(values - values.mean())[:-1] ** 2 / (below * below[::-1])
    return brightness > values[parted.argmax() :][:2].mean() if len(parted) else np.ones(flat.shape, bool)


def _average(tables: list[Array], width: float, stretch: float) -> list[Array]:
    """Each of `tables` blurred, for each sector, by a Gaussian that is `stretch` times longer than wide."""
    count, rows, columns = tables[0].shape
    shape = [fft.next_fast_len(side + min(side, int(2 * width * ALONG)), True) for side in (rows, columns)]
    down, across = np.float32(fft.fftfreq(shape[0])[:, None]), np.float32(fft.rfftfreq(shape[1]))
    turn = (np.arange(count, dtype=np.float32) * np.pi / count)[:, None, None]
    crosswise = (down * np.sin(turn) + across * np.cos(turn)) ** 2 / stretch
    lengthwise = (down * np.cos(turn) - across * np.sin(turn)) ** 2 * stretch
    # The limit keeps the gain clear of subnormal numbers, which are slow.
    gain = np.exp(-np.minimum(2 * np.pi**2 * width**2 * ALONG * ACROSS * (crosswise + lengthwise), 20))
    blurred = (fft.irfft2(fft.rfft2(each, shape) * gain, shape) for each in tables)
    return [np.maximum(each[:, :rows, :columns], 0) for each in blurred]

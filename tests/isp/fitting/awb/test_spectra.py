import numpy as np

from isp.fitting.awb.spectra import add_correlation, convolved, planes_of, spectra_of


def test_products_of_spectra_are_circular_convolution_and_its_transpose():
    random = np.random.default_rng(0)
    histograms, taps, slopes = (
        random.normal(size=shape) for shape in ((2, 3, 32, 64), (3, 32, 64), (2, 20, 64))
    )
    expected = np.fft.irfft2((np.fft.rfft2(histograms) * np.fft.rfft2(taps)).sum(axis=1))[
        :, np.arange(-4, 16)
    ]
    scores = planes_of(convolved(spectra_of(histograms), spectra_of(taps)), -4, 20)
    np.testing.assert_allclose(scores, expected, atol=1e-3)

    by_tap = np.zeros_like(spectra_of(taps))
    add_correlation(spectra_of(histograms), spectra_of(slopes, -4), by_tap)
    np.testing.assert_allclose((planes_of(by_tap) * taps).sum(), (expected * slopes).sum(), rtol=1e-4)

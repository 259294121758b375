"""Print how the subfault sum converges, tends to a point source, and favours the rupture's way.

    python -m scripts.check_rupture

Run it from the top of the repository.
"""

import numpy as np

from gridrisk.grid.areas import geocentric_km
from gridrisk.hazard.spectra import strong_motion
from gridrisk.hazard.spectra.envelopes import DISTANCES_KM, NEAREST_KM, Subfaults
from gridrisk.io.faults.reader import built_in, read_fault
from gridrisk.io.files.reading import Reading
from tests.hazard.spectra import rupture_cases as cases

RATIOS = (0.6, 0.3, 0.15, 0.075)


def main() -> None:
    print("Largest error at subfault ratios", *RATIOS)
    with Reading() as reading:
        faults = [read_fault(name, reading) for name in built_in()]
    for fault in faults:
        print(f"  {fault.name}:", *(f"{e:.1%}" for e in cases.convergence(fault, RATIOS, 300)))
    for name, table in (("Kanno", None), ("Table", cases.TABLE)):
        print(name)
        for km in (30, 100, 300, 1000):
            print(f"  from the point source at {km} km: {cases.far_field(km, table):.1%}")
        for km in (10, 30, 100):
            print(f"  ahead over behind at {km} km: {cases.directivity(km, table):.2f}")
    print("The sum before levelling over Kanno's curve: medians within 5 km and at 40 to 100 km")
    for fault in faults:
        point = strong_motion.kanno_gal(fault, DISTANCES_KM, saturated=False)
        peaks, km = Subfaults(fault).peaks(geocentric_km(*cases.scattered(fault, 4000)), point)
        peak = strong_motion.peak_acceleration_gal
        ratio = peak(peaks) / peak(strong_motion.kanno_gal(fault, km))
        bands = [(km >= low) & (km < high) for low, high in ((NEAREST_KM, 5), (40, 100))]
        print(
            f"  {fault.name}:", *(f"{np.median(ratio[b]):.2f}" if b.any() else "-" for b in bands)
        )


if __name__ == "__main__":
    main()

"""What pyproject.toml cannot say: the C extension, and the firmware files carried inside the package."""

import runpy

from setuptools import find_namespace_packages, setup

setup(
    packages=[
        *find_namespace_packages("host", include=["pocketeeg", "pocketeeg.*"], exclude=["*.__pycache__"]),
        "pocketeeg._firmware",
        "pocketeeg._firmware.eegfw",
    ],
    cffi_modules=["cext/build_kernels.py:ffi"],
    cmdclass={"build_ext": runpy.run_path("cext/zig_compiler.py")["BuildWithZig"]},
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
    package_dir={"": "host", "pocketeeg._firmware": "firmware"},
    package_data={"": ["py.typed", "*.html", "*.css", "*.js", "*.json"]},
)

# Everything that building, testing and plotting need, on any Linux and without root.
name: schwinger
channels:
  - conda-forge
  - nodefaults
dependencies:
  - gcc
  - gxx
  - cmake
  - make
  - pkg-config
  - openmpi
  - hdf5=*=mpi_openmpi_*
  - fftw=*=mpi_openmpi_*
  - openblas
  - zlib
  - libzip
  - liblzf
  - libhwloc
  - cunit
  - python
  - pip
  - setuptools
  - numpy
  - scipy
  - h5py
  - matplotlib-base>=3.6
  - pandas
  - mpi4py

# shellcheck shell=bash
# Libraries that Debian cannot install beside the usual ones, each in a folder of its own.

# private_apt FOLDER ARGUMENT ...: apt-get with lists of its own, which changes nothing outside.
private_apt() {
    mkdir -p "$1/lists/partial" "$1/cache/archives/partial"
    (cd "$1" && apt-get -qq -o "Dir::State::Lists=$1/lists" -o "Dir::Cache=$1/cache" \
        -o Dir::State::status=/dev/null -o "Dir::Etc::SourceList=$1/sources.list" \
        -o Dir::Etc::SourceParts=- -o "APT::Sandbox::User=$(id -un)" "${@:2}")
}

# debian_sources TYPE: this system's mirrors of Debian, as lines of a sources.list.
debian_sources() {
    apt-get indextargets --format "$1 \$(REPO_URI) \$(RELEASE) main" 'Origin: Debian' | sort -u
}

# Debian's FFTW is for Open MPI. Only the MPI part is built again, from Debian's source.
build_fftw_for_mpich() {
    [[ ! -e $1/lib/libfftw3_mpi.so ]] || return 0
    mkdir -p "$1/apt" "$1/source" "$1/lib"
    debian_sources deb-src >"$1/apt/sources.list"
    private_apt "$1/apt" update
    private_apt "$1/apt" source --download-only fftw3 >/dev/null
    tar -xf "$1"/apt/fftw3_*.orig.tar.gz -C "$1/source" --strip-components=1
    (cd "$1/source" && ./configure --quiet --enable-mpi --disable-fortran MPICC=mpicc.mpich &&
        shopt -s extglob && compgen -G 'mpi/!(mpi-bench|testsched).c' |
        xargs mpicc.mpich -O1 -fPIC -shared -I. -Iapi -o "$1/lib/libfftw3_mpi.so" -Wl,--no-as-needed \
            -Wl,-soname,libfftw3_mpi.so -lfftw3)
}

unpack_arm64_libraries() {
    [[ ! -e $1/unpacked ]] || return 0
    local arm=(-o APT::Architecture=arm64 -o APT::Architectures::=arm64)
    mkdir -p "$1/apt"
    debian_sources deb >"$1/apt/sources.list"
    private_apt "$1/apt" "${arm[@]}" update
    private_apt "$1/apt" "${arm[@]}" install --download-only --no-install-recommends \
        libhdf5-openmpi-103-1 libfftw3-mpi3 liblapacke liblapack3 libblas3 libcunit1 libgomp1 \
        libzip4 liblzf1 libhwloc15
    private_apt "$1/apt" "${arm[@]}" download libopenmpi-dev libhdf5-openmpi-dev libfftw3-dev \
        libfftw3-mpi-dev liblapacke-dev libblas-dev liblapack-dev libcunit1-dev zlib1g-dev \
        libzip-dev liblzf-dev libhwloc-dev
    find "$1/apt" -name '*.deb' -exec dpkg-deb --extract {} "$1" \;
    # Installing the packages would make these links, but unpacking them does not.
    (cd "$1/usr/lib/aarch64-linux-gnu" && ln -sf blas/libblas.so* lapack/liblapack.so* .)
    ln -sf ../../../lib/aarch64-linux-gnu/libz.so.1 "$1/usr/lib/aarch64-linux-gnu/libz.so"
    ln -sf cblas-netlib.h "$1/usr/include/aarch64-linux-gnu/cblas.h"
    touch "$1/unpacked"
}

create_conda_environment() {
    ! cmp --silent environment.yml "$1/environment.yml" || return 0
    local conda
    conda=$(conda_program)
    rm -rf "$1"
    "$conda" env create --yes --quiet --prefix "$1" --file environment.yml
    cp environment.yml "$1"
}

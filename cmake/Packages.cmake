# A Debian package and a source archive, by CPack.
set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The schwinger developers" CACHE STRING "The package's maintainer")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS mpi-default-bin)
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS
    "python3-numpy, python3-scipy, python3-h5py, python3-matplotlib, mpi-default-dev")
set(CPACK_INSTALLED_DIRECTORIES ${PYTHON_PATH_FOLDER} lib/python3/dist-packages)

set(CPACK_SOURCE_GENERATOR TGZ)
set(CPACK_SOURCE_PACKAGE_FILE_NAME schwinger-${PROJECT_VERSION})
set(CPACK_VERBATIM_VARIABLES ON)
set(CPACK_SOURCE_IGNORE_FILES "/\\.git/" "/__pycache__/" "/\\.mypy_cache/"
    "\\.egg-info/" "/libschwinger\\.so\\.1$" "^${PROJECT_SOURCE_DIR}/dist/"
    "^${PROJECT_SOURCE_DIR}/build[^/]*/" "^${PROJECT_SOURCE_DIR}/runs/" "^${PROJECT_BINARY_DIR}/")
include(CPack)

# What `cmake --install` puts where. Nothing installed names the prefix, so it can be moved.
include(CMakePackageConfigHelpers)

install(TARGETS schwinger)
install(TARGETS schwinger_library EXPORT schwingerTargets)
install(DIRECTORY include/schwinger TYPE INCLUDE)

set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/schwinger)
install(EXPORT schwingerTargets NAMESPACE schwinger:: DESTINATION ${package_folder})
configure_package_config_file(cmake/schwingerConfig.cmake.in schwingerConfig.cmake
                              INSTALL_DESTINATION ${package_folder})
# A program written against one release works with every later one.
write_basic_package_version_file(schwingerConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/schwingerConfig.cmake
              ${PROJECT_BINARY_DIR}/schwingerConfigVersion.cmake DESTINATION ${package_folder})

file(RELATIVE_PATH PREFIX_FROM_PKGCONFIG ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig ${CMAKE_INSTALL_PREFIX})
list(TRANSFORM MPI_C_INCLUDE_DIRS PREPEND -I OUTPUT_VARIABLE mpi_includes)
string(JOIN " " MPI_PKGCONFIG_CFLAGS ${mpi_includes})
string(JOIN " " MPI_PKGCONFIG_LIBS ${MPI_C_LIBRARIES})
configure_file(cmake/schwinger.pc.in schwinger.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/schwinger.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)

# schwinger-plot must find its Python package. The copy in the build folder names the source tree,
# and the installed copy has a path relative to itself.
set(shared_folder ${CMAKE_INSTALL_DATADIR}/schwinger)
set(PLOT_PACKAGE_FOLDER ${PROJECT_SOURCE_DIR}/python)
configure_file(python/schwinger-plot.in schwinger-plot @ONLY)
file(RELATIVE_PATH PLOT_PACKAGE_FOLDER ${CMAKE_INSTALL_FULL_BINDIR}
     ${CMAKE_INSTALL_FULL_DATADIR}/schwinger/python)
configure_file(python/schwinger-plot.in installed/schwinger-plot @ONLY)
install(PROGRAMS ${PROJECT_BINARY_DIR}/installed/schwinger-plot TYPE BIN)
install(DIRECTORY python/ DESTINATION ${shared_folder}/python
        FILES_MATCHING PATTERN "*.py" PATTERN py.typed PATTERN __pycache__ EXCLUDE
        PATTERN "*.egg-info" EXCLUDE)
# The package loads the library through a link in its own folder.
file(RELATIVE_PATH library ${CMAKE_INSTALL_FULL_DATADIR}/schwinger/python/schwinger
     ${CMAKE_INSTALL_FULL_LIBDIR}/libschwinger${CMAKE_SHARED_LIBRARY_SUFFIX})
file(CREATE_LINK ${library} ${PROJECT_BINARY_DIR}/installed/libschwinger.so.1 SYMBOLIC)
install(FILES ${PROJECT_BINARY_DIR}/installed/libschwinger.so.1
        DESTINATION ${shared_folder}/python/schwinger)
# A path file is read from a folder such as lib/python3.11/site-packages.
file(RELATIVE_PATH package_path ${CMAKE_INSTALL_PREFIX}/lib/python3/site-packages
     ${CMAKE_INSTALL_FULL_DATADIR}/schwinger/python)
set(PYTHON_PATH_FOLDER ${PROJECT_BINARY_DIR}/installed/python-path)
file(WRITE ${PYTHON_PATH_FOLDER}/schwinger.pth "${package_path}\n")
configure_file(cmake/InstallPythonPath.cmake.in installed/InstallPythonPath.cmake @ONLY)
install(SCRIPT ${PROJECT_BINARY_DIR}/installed/InstallPythonPath.cmake)

file(RELATIVE_PATH PAPER_INPUTS ${CMAKE_INSTALL_FULL_BINDIR}
     ${CMAKE_INSTALL_FULL_DATADIR}/schwinger/input/figures)
configure_file(tools/reproduce-paper installed/schwinger-reproduce-paper @ONLY)
install(PROGRAMS ${PROJECT_BINARY_DIR}/installed/schwinger-reproduce-paper TYPE BIN)

# The manual page is the program's own --help, so it cannot drift from the table of keys.
if(NOT CMAKE_CROSSCOMPILING)
    add_custom_command(OUTPUT schwinger.1 DEPENDS schwinger cmake/ManualPage.cmake
        COMMAND ${CMAKE_COMMAND} -DPROGRAM=$<TARGET_FILE:schwinger> -DVERSION=${PROJECT_VERSION}
                -P ${PROJECT_SOURCE_DIR}/cmake/ManualPage.cmake)
    add_custom_target(schwinger_manual ALL DEPENDS schwinger.1)
    install(FILES ${PROJECT_BINARY_DIR}/schwinger.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
endif()

install(DIRECTORY input examples DESTINATION ${shared_folder} USE_SOURCE_PERMISSIONS)
install(FILES README.md LICENSE CITATION.cff DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(DIRECTORY docs DESTINATION ${CMAKE_INSTALL_DOCDIR})

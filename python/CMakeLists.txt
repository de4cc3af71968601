# build/python holds the package as links to its sources and to the library. So it can go on
# PYTHONPATH, and an edit needs no build.
file(GLOB entries CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}
     schwinger/*.py schwinger/py.typed schwinger/plot)
file(REMOVE_RECURSE ${CMAKE_CURRENT_BINARY_DIR}/schwinger)
file(MAKE_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/schwinger)
foreach(entry ${entries})
    file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/${entry} ${CMAKE_CURRENT_BINARY_DIR}/${entry} SYMBOLIC)
endforeach()
file(CREATE_LINK ../../src/libschwinger${CMAKE_SHARED_LIBRARY_SUFFIX}
     ${CMAKE_CURRENT_BINARY_DIR}/schwinger/libschwinger.so.1 SYMBOLIC)

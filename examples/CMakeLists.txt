# A project of its own, against the installed library:
#
#     cmake -S . -B build -DCMAKE_PREFIX_PATH=PREFIX && cmake --build build
cmake_minimum_required(VERSION 3.18)
project(schwinger_examples C CXX)

find_package(schwinger REQUIRED)

add_executable(block_system block_system.c)
target_link_libraries(block_system PRIVATE schwinger::schwinger)

add_executable(determinants determinants.c)
target_link_libraries(determinants PRIVATE schwinger::schwinger)

add_executable(preconditioner preconditioner.c)
target_link_libraries(preconditioner PRIVATE schwinger::schwinger m)

add_executable(propagator propagator.cpp)
target_link_libraries(propagator PRIVATE schwinger::schwinger)

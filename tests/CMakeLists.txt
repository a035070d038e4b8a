pkg_check_modules(CMOCKA REQUIRED IMPORTED_TARGET cmocka)

# Each unit/test_*.c is a program; the other files there are shared by all of them.
file(GLOB unit_tests CONFIGURE_DEPENDS unit/test_*.c)
file(GLOB unit_support CONFIGURE_DEPENDS unit/*.c)
list(FILTER unit_support EXCLUDE REGEX "/test_[^/]*$")
if(unit_support)
    add_library(unit_support STATIC ${unit_support})
    target_link_libraries(unit_support PUBLIC core PkgConfig::CMOCKA)
endif()
foreach(source IN LISTS unit_tests)
    get_filename_component(name "${source}" NAME_WE)
    add_executable(${name} "${source}")
    target_link_libraries(${name} PRIVATE unit_support)
    add_test(NAME ${name} COMMAND ${name})
endforeach()

add_library(shifted_clock MODULE preload/shifted_clock.c)
add_library(counted_heap MODULE preload/counted_heap.c)
add_library(failing_disk MODULE preload/failing_disk.c)
add_library(stalling_disk MODULE preload/stalling_disk.c)
add_library(pausing_backup MODULE preload/pausing_backup.c)

add_subdirectory(fuzz)

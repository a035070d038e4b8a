# Links llhttp into the core. From version 9 the library is always strict. Debian 12 has only the
# sources of version 8, which are strict only if compiled so.
pkg_check_modules(LLHTTP QUIET IMPORTED_TARGET libllhttp>=9)
if(LLHTTP_FOUND)
    target_link_libraries(core PUBLIC PkgConfig::LLHTTP)
    return()
endif()

find_path(LLHTTP_SOURCES llhttp.c PATHS /usr/share/llhttp REQUIRED)
find_path(LLHTTP_HEADERS llhttp.h PATHS /usr/share/include/llhttp REQUIRED)
set(llhttp_sources api.c http.c llhttp.c)
list(TRANSFORM llhttp_sources PREPEND "${LLHTTP_SOURCES}/")
set_source_files_properties(${llhttp_sources} PROPERTIES COMPILE_OPTIONS -w)
target_sources(core PRIVATE ${llhttp_sources})
target_include_directories(core SYSTEM PRIVATE "${LLHTTP_HEADERS}")
target_compile_definitions(core PRIVATE LLHTTP_STRICT_MODE=1)

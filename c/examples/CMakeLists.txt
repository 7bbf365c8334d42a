cmake_minimum_required(VERSION 3.18)
project(glpk_portfolio C)

find_package(polarcut REQUIRED)
find_library(GLPK_LIBRARY glpk REQUIRED)
find_path(GLPK_INCLUDE_DIR glpk.h REQUIRED)

# The same program on the shared library, and on the static one.
foreach(target polarcut static)
  add_executable(portfolio_${target} glpk_portfolio.c glpk_adapter.c)
  target_include_directories(portfolio_${target} PRIVATE ${GLPK_INCLUDE_DIR})
  target_link_libraries(portfolio_${target} PRIVATE polarcut::${target} ${GLPK_LIBRARY} m)
endforeach()

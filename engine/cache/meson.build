cache_lib = static_library(
  'cache',
  files('buddy.cpp', 'conditions.cpp', 'eviction.cpp', 'fields.cpp', 'http_date.cpp', 'index.cpp', 'object.cpp', 'store.cpp'),
  dependencies: [base_dep, fmt_dep, xxhash_dep],
)
cache_dep = declare_dependency(link_with: cache_lib, dependencies: base_dep)

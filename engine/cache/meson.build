cache_lib = static_library(
  'cache',
  files(
    'buddy.cpp',
    'cache_status.cpp',
    'conditions.cpp',
    'dictionary.cpp',
    'directives.cpp',
    'eviction.cpp',
    'fields.cpp',
    'freshness.cpp',
    'http_date.cpp',
    'index.cpp',
    'key.cpp',
    'object.cpp',
    'store.cpp',
    'stored_response.cpp',
    'storing.cpp',
    'validation.cpp',
    'vary.cpp',
  ),
  dependencies: [base_dep, fmt_dep, xxhash_dep],
)
cache_dep = declare_dependency(link_with: cache_lib, dependencies: base_dep)

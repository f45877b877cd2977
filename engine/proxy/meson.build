proxy_lib = static_library(
  'proxy',
  files(
    'agenda.cpp',
    'client.cpp',
    'desk.cpp',
    'downstream.cpp',
    'errand.cpp',
    'feed.cpp',
    'fetch.cpp',
    'fetch_flow.cpp',
    'flights.cpp',
    'heads.cpp',
    'intake.cpp',
    'purger.cpp',
    'service.cpp',
    'shelf.cpp',
    'spool.cpp',
    'stats.cpp',
    'visit.cpp',
  ),
  dependencies: [origin_dep, wire_dep, fmt_dep],
)
proxy_dep = declare_dependency(link_with: proxy_lib, dependencies: [origin_dep, wire_dep])

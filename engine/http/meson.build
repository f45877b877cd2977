http_lib = static_library(
  'http',
  files(
    'body_stream.cpp',
    'delivery.cpp',
    'responder.cpp',
    'sites.cpp',
    'status.cpp',
    'target.cpp',
    'v1/chunked.cpp',
    'v1/parser.cpp',
    'v1/preview.cpp',
    'v1/server.cpp',
    'v1/server_input.cpp',
    'v1/server_output.cpp',
    'v1/usual_head.cpp',
    'v1/writer.cpp',
  ),
  dependencies: [proxy_dep, llhttp_dep, fmt_dep],
  override_options: ['unity=on', 'unity_size=100'],  # so that a hit's path is inlined across its files
)

nghttp2_dep = dependency('libnghttp2', version: '>= 1.52', include_type: 'system')
# Distributions have added these two to older versions, so the version does not tell.
foreach function : ['nghttp2_option_set_stream_reset_rate_limit', 'nghttp2_option_set_max_continuations']
  if not cpp.has_function(function, prefix: '#include <nghttp2/nghttp2.h>', dependencies: nghttp2_dep)
    error('libnghttp2 lacks ' + function + '; install 1.61 or later, or your distribution\'s security update')
  endif
endforeach
http2_lib = static_library(
  'http2',
  files(
    'v2/connection.cpp',
    'v2/connection_input.cpp',
    'v2/guard.cpp',
    'v2/heap.cpp',
    'v2/output.cpp',
    'v2/priority.cpp',
    'v2/request_head.cpp',
    'v2/response_head.cpp',
    'v2/server.cpp',
    'v2/session.cpp',
    'v2/stream.cpp',
    'v2/upload.cpp',
  ),
  dependencies: [proxy_dep, llhttp_dep, nghttp2_dep],
  override_options: ['unity=on', 'unity_size=100'],
)
access_lib = static_library(
  'access',
  files(
    'access/asked.cpp',
    'access/backlog.cpp',
    'access/file.cpp',
    'access/line.cpp',
    'access/recorder.cpp',
    'access/service.cpp',
  ),
  dependencies: [proxy_dep, fmt_dep],
  override_options: ['unity=on', 'unity_size=100'],
)
http_dep = declare_dependency(
  link_with: [http2_lib, http_lib, access_lib],
  dependencies: [proxy_dep, llhttp_dep, nghttp2_dep],
)

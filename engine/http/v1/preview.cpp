#include "engine/http/v1/preview.hpp"

#include <cassert>

#include "engine/base/ascii.hpp"
#include "engine/http/v1/usual_head.hpp"

namespace headway::http {

[[gnu::flatten]] void Preview::look_over(std::span<const ByteView> inputs) {
  assert(inputs.size() <= hashes_.size());
  std::size_t count = 0;
  std::string_view last_opening;
  for (const ByteView bytes : inputs) {
    const std::string_view input = as_text(bytes);
    if (!last_opening.empty() && input.starts_with(last_opening)) continue;  // a crowd that wants one thing
    last_opening = input.substr(0, read_usual_opening(input, head_));
    if (last_opening.empty()) continue;
    if (const auto key = key_of(head_.request)) hashes_[count++] = responder_.store().prefetch_bucket(*key);
  }
  for (const cache::KeyHash hash : std::span{hashes_}.first(count)) responder_.store().prefetch_entry(hash);
}

std::optional<cache::Key> Preview::key_of(const Request& request) {
  const Route* route = responder_.sites().find(request.host);
  if (route == nullptr) return std::nullopt;
  if (route->proxied) {
    if (assign_key(key_, request, *route->proxied, false)) return key_.url();
  } else if (path_.assign(request.path) == Status::ok) {
    return origin::file_key(route->root, path_.name());
  }
  return std::nullopt;
}

}  // namespace headway::http

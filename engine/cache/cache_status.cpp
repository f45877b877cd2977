#include "engine/cache/cache_status.hpp"

#include <algorithm>
#include <array>
#include <charconv>

namespace headway::cache {
namespace {

std::string_view token_of(Forward forward) {
  static constexpr auto tokens =
      std::to_array<std::string_view>({"bypass", "method", "uri-miss", "vary-miss", "request", "stale", "partial"});
  return tokens[static_cast<std::size_t>(forward)];
}

char* write_labelled(std::string_view label, Seconds number, char* out) {
  constexpr std::size_t max_digits = 11;  // with a sign
  out = std::ranges::copy(label, out).out;
  return std::to_chars(out, out + max_digits, number.count()).ptr;
}

}  // namespace

Forward forward_for(Verdict verdict) {
  switch (verdict) {
    case Verdict::uri_miss:
      return Forward::uri_miss;
    case Verdict::vary_miss:
      return Forward::vary_miss;
    case Verdict::unwanted:
    case Verdict::bypass:
      return Forward::request;
    default:
      return Forward::stale;
  }
}

// §2.3, §2.5 and §2.6: three of the parameters mean something only beside fwd.
std::string to_string(const CacheStatus& status) {
  std::string text = "headway; ";
  text += status.forward ? std::string{"fwd="}.append(token_of(*status.forward)) : "hit";
  if (status.forward && status.forward_status) text.append("; fwd-status=") += std::to_string(*status.forward_status);
  if (status.ttl) text.append("; ttl=") += std::to_string(status.ttl->count());
  if (status.forward && status.stored) text += "; stored";
  if (status.forward && status.collapsed) text += *status.collapsed ? "; collapsed" : "; collapsed=?0";
  if (!status.detail.empty()) text.append("; detail=") += status.detail;
  return text;
}

std::size_t write_hit_fields(Seconds age, Seconds ttl, std::span<char, max_hit_fields> out) {
  char* end = write_labelled("Age: ", age, out.data());
  end = write_labelled("\r\nCache-Status: headway; hit; ttl=", ttl, end);
  end = std::ranges::copy(std::string_view{"\r\n"}, end).out;
  return static_cast<std::size_t>(end - out.data());
}

}  // namespace headway::cache

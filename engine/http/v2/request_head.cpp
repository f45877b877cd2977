#include "engine/http/v2/request_head.hpp"

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstring>

#include "engine/cache/look_up.hpp"
#include "engine/http/target.hpp"

namespace headway::http::v2 {
namespace {

using FieldSizes = std::array<std::uint16_t, 2>;

Field unpack(std::string_view& packed) {
  FieldSizes sizes;
  std::memcpy(sizes.data(), packed.data(), sizeof sizes);
  const char* name = packed.data() + sizeof sizes;
  packed.remove_prefix(sizeof sizes + sizes[0] + sizes[1]);
  return {.name = {name, sizes[0]}, .value = {name + sizes[0], sizes[1]}};
}

Method method_named(std::string_view name) {
  constexpr auto others = std::to_array<std::string_view>({"POST", "PUT", "DELETE", "OPTIONS", "TRACE", "PATCH"});
  if (name == "GET") return Method::get;
  if (name == "HEAD") return Method::head;
  if (name == "CONNECT") return Method::connect;
  return std::ranges::find(others, name) != others.end() ? Method::not_allowed : Method::unknown;
}

std::string_view without_default_port(std::string_view authority, std::string_view scheme) {
  return cache::without_default_port(authority, !equals_ignoring_case(scheme, "http"));
}

bool is_ascii(std::string_view text) {
  std::uint8_t bits = 0;
  for (const std::uint8_t byte : as_octets(text)) bits |= byte;
  return bits < 0x80;
}

}  // namespace

bool pack(Field field, PackedFields& packed) {
  const FieldSizes sizes{static_cast<std::uint16_t>(field.name.size()), static_cast<std::uint16_t>(field.value.size())};
  char* out = packed.extend(sizeof sizes + field.name.size() + field.value.size());
  if (out == nullptr) return false;
  std::memcpy(out, sizes.data(), sizeof sizes);
  std::copy_n(field.value.begin(), sizes[1], std::copy_n(field.name.begin(), sizes[0], out + sizeof sizes));
  return true;
}

std::optional<Status> RequestReader::read(const PackedFields& packed, bool complete) {
  request_.method_name = request_.authority = request_.host = request_.target = {};
  request_.selective = false;
  survey_ = {};
  fields_.clear();
  for (std::string_view rest{packed.view().data(), packed.view().size()}; !rest.empty();) {
    const Field field = unpack(rest);
    field.name.front() == ':' ? add_pseudo_field(field) : add_field(field);
  }
  request_.method = method_named(request_.method_name);
  request_.version = "2";
  request_.fields = fields_;
  if (!read_target()) return std::nullopt;

  const std::optional<std::uint64_t> length =
      survey_.length.empty() ? std::nullopt : cache::parse_digits(survey_.length);
  request_.has_content = length ? *length > 0 : !complete;
  request_.content_length = request_.has_content ? length : std::nullopt;
  request_.expects_continue = request_.has_content && survey_.expects.to_continue;

  const std::size_t line = request_.method_name.size() + request_.target.size() + std::strlen("  HTTP/1.1\r\n");
  const bool for_the_web =
      equals_ignoring_case(survey_.scheme, "https") || equals_ignoring_case(survey_.scheme, "http");
  if (!for_the_web && request_.method != Method::connect) return Status::bad_request;
  if (line > max_line_) return Status::uri_too_long;
  if (survey_.too_many) return Status::fields_too_large;
  return survey_.expects.other ? Status::expectation_failed : Status::ok;
}

void RequestReader::add_pseudo_field(Field field) {
  if (field.name == ":method") {
    request_.method_name = field.value;
  } else if (field.name == ":path") {
    request_.target = field.value;
  } else if (field.name == ":authority") {
    request_.authority = field.value;
  } else {
    survey_.scheme = field.value;
  }
}

void RequestReader::add_field(Field field) {
  if (field.name == "cookie" && survey_.cookie_at) return add_crumb(fields_[*survey_.cookie_at].value, field.value);
  if (fields_.size() == max_fields_) {
    survey_.too_many = true;
    return;
  }
  if (field.name == "cookie") {
    survey_.cookie_at = fields_.size();
  } else if (field.name == "host") {
    survey_.host = field.value;
  } else if (field.name == "content-length") {
    survey_.length = field.value;
  } else if (field.name == "expect") {
    survey_.expects.add(field.value);
  } else if (field.name == "priority") {
    survey_.priority = true;
  } else if (cache::is_selective(field.name)) {
    request_.selective = true;
  }
  fields_.push_back(field);
}

// §8.2.3. The list's size counted more for each crumb than its separator takes.
void RequestReader::add_crumb(std::string_view& cookie, std::string_view crumb) {
  if (crumb.empty()) return;
  if (cookie.data() != cookie_.data()) std::ranges::copy(cookie, cookie_.data());
  const std::string_view separator = cookie.empty() ? "" : "; ";
  char* end = std::ranges::copy(crumb, std::ranges::copy(separator, cookie_.data() + cookie.size()).out).out;
  cookie = {cookie_.data(), end};
}

// §8.3.1 and §8.5.
bool RequestReader::read_target() {
  if (request_.authority.empty()) {
    request_.authority = survey_.host;
  } else if (!survey_.host.empty() && !cache::same_name(without_default_port(survey_.host, survey_.scheme),
                                                        without_default_port(request_.authority, survey_.scheme))) {
    return false;
  }
  request_.host = host_of(request_.authority);
  if (request_.host.empty()) return false;
  if (request_.target.starts_with('/')) return is_ascii(request_.target) && split_target(request_.target, request_);
  request_.path = request_.target;
  return request_.method != Method::connect || request_.authority.size() > request_.host.size() + 1;
}

}  // namespace headway::http::v2

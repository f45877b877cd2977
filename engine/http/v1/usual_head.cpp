#include "engine/http/v1/usual_head.hpp"

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstring>

#include "engine/base/ascii.hpp"
#include "engine/cache/look_up.hpp"
#include "engine/http/runs.hpp"
#include "engine/http/target.hpp"

namespace headway::http {
namespace {

constexpr std::string_view line_end = "\r\n";
constexpr std::string_view head_end = "\r\n\r\n";
constexpr std::string_view after_target = " HTTP/1.1\r\n";
constexpr std::string_view after_name = ": ";
constexpr std::string_view shortest_head = "GET / HTTP/1.1\r\nHost: a\r\n\r\n";
constexpr std::int8_t case_bit = 'a' - 'A';

Lanes printable(Lanes text) {
  return within(text, ' ', '~');
}

Lanes of_query(Lanes text) {
  return within(text, '!', '~') ^ (text == '#');
}

Lanes of_path(Lanes text) {
  return of_query(text) ^ (text == '?');
}

Lanes of_words(Lanes text) {
  return within(text | case_bit, 'a', 'z') | (text == '-');
}

Lanes of_domain(Lanes text) {
  return within(text | case_bit, 'a', 'z') | (within(text, '-', '9') ^ (text == '/'));
}

Lanes of_port(Lanes text) {
  return within(text, '0', '9');
}

bool stands_at(const char* at, std::string_view text) {
  return std::memcmp(at, text.data(), text.size()) == 0;
}

// Of letters and hyphens, only a letter has the bit above the case bit.
template <typename Word>
bool same_word(const char* text, const char* lower_case) {
  Word given;
  Word wanted;
  std::memcpy(&given, text, sizeof(Word));
  std::memcpy(&wanted, lower_case, sizeof(Word));
  return (given | ((wanted >> 1U) & static_cast<Word>(0x2020'2020'2020'2020))) == wanted;
}

// As equals_ignoring_case(), in two steps. `lower_case` is a constant of 4 to 16 letters and hyphens.
[[gnu::always_inline]] inline bool spells(std::string_view text, std::string_view lower_case) {
  const auto ends_agree = [&]<typename Word>(Word) {
    const std::size_t last = lower_case.size() - sizeof(Word);
    return same_word<Word>(text.begin(), lower_case.begin()) && same_word<Word>(&text[last], &lower_case[last]);
  };
  if (text.size() != lower_case.size()) return false;
  return lower_case.size() < sizeof(std::uint64_t) ? ends_agree(std::uint32_t{}) : ends_agree(std::uint64_t{});
}

// Each of these means something to llhttp or to HeadParser.
constexpr auto unusual_names =
    std::to_array<std::string_view>({"content-length", "transfer-encoding", "expect", "upgrade", "proxy-connection"});

// Rules out most fields by the first letter and the length of their names.
class NameSieve {
 public:
  constexpr NameSieve() {
    add("host");
    add("connection");
    for (const std::string_view name : unusual_names) add(name);
    for (const std::string_view name : cache::selective_names) add(name);
    lengths_[row_of(cache::precondition_prefix)] = ~std::uint32_t{0};
  }

  [[nodiscard]] constexpr bool may_matter(std::string_view name) const {
    return ((lengths_[row_of(name)] >> (name.size() % 32)) & 1U) != 0;
  }

 private:
  static constexpr std::size_t row_of(std::string_view name) { return static_cast<std::uint8_t>(name.front()) % 32; }
  constexpr void add(std::string_view name) { lengths_[row_of(name)] |= 1U << (name.size() % 32); }

  std::array<std::uint32_t, 32> lengths_{};
};

constexpr NameSieve name_sieve;

// Its runs stop short of the input's end by the size of head_end, so that much can be read wherever one ends.
class UsualReader {
 public:
  UsualReader(std::string_view input, Head& head) : runs_(input.data(), input.size() - head_end.size()), head_(head) {}

  // These return where the next thing starts, or null if theirs is not usual.
  const char* read_request_line(const char* at) {
    Request& request = head_.request;
    const bool get = stands_at(at, "GET /");
    if (!get && !stands_at(at, "HEAD /")) return nullptr;
    request.method = get ? Method::get : Method::head;
    request.method_name = {at, get ? 3U : 4U};

    const char* target = request.method_name.end() + 1;
    at = runs_.past<of_path>(target);
    request.path = {target, at};
    if (*at == '?') at = runs_.past<of_query>(at);
    request.target = {target, at};
    if (runs_.end() - at < std::ssize(after_target) || !stands_at(at, after_target)) return nullptr;
    return at + after_target.size();
  }

  const char* read_fields(const char* at, std::span<Field> room) {
    for (Field& field : room) {
      const char* end = runs_.past<printable>(at);
      const char* colon = colon_after(at);
      if (colon == nullptr || !stands_at(end, line_end)) return nullptr;
      const char* value = colon + after_name.size();
      if (*value == ' ' || end[-1] == ' ') return nullptr;

      field = {.name = {at, colon}, .value = {value, end}};
      if (name_sieve.may_matter(field.name) && !heed(field)) return nullptr;
      if (stands_at(end, head_end)) {
        head_.request.fields = {room.data(), &field + 1};
        return end + head_end.size();
      }
      at = end + line_end.size();
    }
    return nullptr;
  }

  const char* read_host(const char* at) {
    constexpr std::string_view name = "Host: ";
    if (runs_.end() - at < std::ssize(name) || !stands_at(at, name)) return nullptr;
    const char* value = at + name.size();
    const char* end = runs_.past<printable>(value);
    return stands_at(end, line_end) && heed_host({value, end}) ? end + line_end.size() : nullptr;
  }

 private:
  // Null unless a name (RFC 9110 §5.1) and after_name stand there. Few names have anything but letters and hyphens.
  [[nodiscard]] const char* colon_after(const char* name) const {
    const char* at = runs_.past<of_words>(name);
    if (at == name) return nullptr;
    for (; !stands_at(at, after_name); ++at) {
      if (at == runs_.end() || !cache::in_token(*at)) return nullptr;
    }
    return at;
  }

  // These return false if the field makes the head unusual.
  bool heed(const Field& field) {
    if (spells(field.name, "host")) return heed_host(field.value);
    if (spells(field.name, "connection")) return heed_connection(field.value);
    return heed_other(field.name, head_.request);
  }

  // RFC 9112 §3.2.
  bool heed_host(std::string_view authority) {
    Request& request = head_.request;
    if (!request.host.empty()) return false;
    const std::string_view domain{authority.begin(), runs_.past<of_domain>(authority.begin())};
    request.authority = authority;
    const char* end = *domain.end() == ':' ? runs_.past<of_port>(domain.end() + 1) : domain.end();
    request.host = end == authority.end() ? domain : host_of(authority);
    return !request.host.empty();
  }

  // RFC 9112 §9.3.
  bool heed_connection(std::string_view options) {
    if (spells(options, "keep-alive")) return true;
    head_.persistence = Persistence::close;
    return spells(options, "close");
  }

  [[gnu::noinline]] static bool heed_other(std::string_view name, Request& request) {
    if (!cache::is_selective(name)) {
      return std::ranges::none_of(unusual_names, [name](auto other) { return equals_ignoring_case(name, other); });
    }
    request.selective = true;
    return true;
  }

  Runs runs_;
  Head& head_;
};

}  // namespace

[[gnu::noinline]] [[gnu::flatten]] std::size_t read_usual_head(std::string_view input, const Limits& limits,
                                                               std::span<Field, max_fields> room, Head& head) {
  static_assert(shortest_head.size() >= Runs::least_size + head_end.size());
  input = input.substr(0, limits.head);
  if (input.size() < shortest_head.size()) return 0;

  Request& request = head.request;
  request.version = "1.1";
  request.host = {};
  request.content_length = std::optional<std::uint64_t>{};
  request.has_content = request.expects_continue = request.selective = false;
  head.persistence = Persistence::implied;
  head.old_client = false;
  head.unless_forwarded = Status::ok;

  UsualReader reader{input, head};
  const char* fields = reader.read_request_line(input.begin());
  if (fields == nullptr || static_cast<std::size_t>(fields - input.begin()) > limits.request_line) return 0;
  const char* end = reader.read_fields(fields, room.first(std::min(limits.fields, room.size())));
  return end == nullptr || request.host.empty() ? 0 : static_cast<std::size_t>(end - input.begin());
}

[[gnu::noinline]] [[gnu::flatten]] std::size_t read_usual_opening(std::string_view input, Head& head) {
  if (input.size() < shortest_head.size()) return 0;
  head.request.host = {};
  UsualReader reader{input, head};
  const char* fields = reader.read_request_line(input.begin());
  const char* end = fields != nullptr ? reader.read_host(fields) : nullptr;
  return end == nullptr ? 0 : static_cast<std::size_t>(end - input.begin());
}

}  // namespace headway::http

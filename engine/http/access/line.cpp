#include "engine/http/access/line.hpp"

#include <fmt/compile.h>

#include <algorithm>
#include <bit>
#include <chrono>
#include <cstdint>

#include "engine/base/ascii.hpp"

namespace headway::http::access {
namespace {

using Line = fmt::memory_buffer;
using std::chrono::microseconds;

struct Character {
  std::uint32_t code;
  std::size_t size;
};

// RFC 3629 §3. A byte that starts no valid sequence stands for itself, as in Latin-1.
Character first_character(ByteView text) {
  const Character lone{text[0], 1};
  const auto size = static_cast<std::size_t>(std::countl_one(text[0]));
  if (size < 2 || size > 4 || size > text.size()) return lone;
  std::uint32_t code = text[0] & (0x7fU >> size);
  for (const std::uint8_t byte : text.subspan(1, size - 1)) {
    if ((byte & 0xc0U) != 0x80) return lone;
    code = code << 6U | (byte & 0x3fU);
  }
  constexpr std::array<std::uint32_t, 5> least{0, 0, 0x80, 0x800, 0x1'0000};
  const bool surrogate = code >= 0xd800 && code < 0xe000;
  return code < least[size] || code > 0x10'ffff || surrogate ? lone : Character{code, size};
}

// These two write the start of `text` in their own way, and return how many bytes that was.
std::size_t escape_for_combined(ByteView text, Line& line) {
  fmt::format_to(fmt::appender{line}, "\\x{:02X}", text[0]);
  return 1;
}

// RFC 8259 §7.
std::size_t escape_for_json(ByteView text, Line& line) {
  const auto [code, size] = first_character(text);
  if (code == '"' || code == '\\') {
    fmt::format_to(fmt::appender{line}, "\\{}", static_cast<char>(code));
  } else if (code < 0x1'0000) {
    fmt::format_to(fmt::appender{line}, "\\u{:04x}", code);
  } else {
    fmt::format_to(fmt::appender{line}, R"(\u{:04x}\u{:04x})", 0xd7c0 + (code >> 10U), 0xdc00 + (code & 0x3ffU));
  }
  return size;
}

void put(std::string_view text, Line& line) {
  line.append(text);
}

void put_escaped(std::string_view text, std::size_t (*escape)(ByteView, Line&), Line& line) {
  const auto is_plain = [](char c) { return c >= ' ' && c <= '~' && c != '"' && c != '\\'; };
  while (!text.empty()) {
    const std::string_view plain{text.begin(), std::ranges::find_if_not(text, is_plain)};
    put(plain, line);
    text.remove_prefix(plain.size());
    if (!text.empty()) text.remove_prefix(escape(as_octets(text), line));
  }
}

// In UTC.
struct CivilTime {
  explicit CivilTime(Duration since_1970)
      : date(std::chrono::sys_days{std::chrono::floor<std::chrono::days>(since_1970)}),
        time(std::chrono::floor<std::chrono::milliseconds>(since_1970 % std::chrono::days{1})) {}

  std::chrono::year_month_day date;
  std::chrono::hh_mm_ss<std::chrono::milliseconds> time;
};

void put_combined_field(std::string_view text, Line& line) {
  put(" \"", line);
  put_escaped(text.empty() ? "-" : text, escape_for_combined, line);
  put("\"", line);
}

void put_request_line(const Asked& asked, Line& line) {
  put_escaped(asked.method.empty() ? "-" : asked.method, escape_for_combined, line);
  for (const std::string_view part : {asked.target, asked.protocol}) {
    if (!part.empty()) put(" ", line);
    put_escaped(part, escape_for_combined, line);
  }
}

void put_round_trip(const tcp::Figures& figures, std::string_view if_none, Line& line) {
  if (!figures.srtt) return put(if_none, line);
  fmt::format_to(fmt::appender{line}, FMT_COMPILE("{}"), std::chrono::ceil<microseconds>(*figures.srtt).count());
}

void put_combined(const Entry& entry, Line& line) {
  constexpr std::string_view months = "JanFebMarAprMayJunJulAugSepOctNovDec";
  const auto [date, time] = CivilTime{entry.ended};
  const tcp::Figures& tcp = entry.figures;
  fmt::format_to(fmt::appender{line}, FMT_COMPILE("{} - - [{:02}/{}/{}:{:02}:{:02}:{:02} +0000] \""),
                 to_string(entry.client), unsigned{date.day()},
                 months.substr(std::size_t{3} * (unsigned{date.month()} - 1), 3), int{date.year()},
                 time.hours().count(), time.minutes().count(), time.seconds().count());
  put_request_line(entry.asked, line);
  fmt::format_to(fmt::appender{line}, FMT_COMPILE("\" {} {}"), entry.status, entry.body_bytes);
  put_combined_field(entry.asked.referer, line);
  put_combined_field(entry.asked.user_agent, line);
  put(" rtt_us=", line);
  put_round_trip(tcp, "-", line);
  fmt::format_to(fmt::appender{line}, FMT_COMPILE(" cwnd={} retransmissions={} mss={} congestion={}\n"),
                 tcp.cwnd.count(), tcp.retransmissions, tcp.mss.count(), tcp.congestion);
}

void put_json_text(std::string_view name, std::string_view text, Line& line) {
  put(",\"", line);
  put(name, line);
  if (text.empty()) return put("\":null", line);
  put("\":\"", line);
  put_escaped(text, escape_for_json, line);
  put("\"", line);
}

void put_json(const Entry& entry, Line& line) {
  const auto [date, time] = CivilTime{entry.ended};
  const Asked& asked = entry.asked;
  const tcp::Figures& tcp = entry.figures;
  fmt::format_to(fmt::appender{line},
                 FMT_COMPILE(R"({{"time":"{}-{:02}-{:02}T{:02}:{:02}:{:02}.{:03}Z","client":"{}","client_port":{})"),
                 int{date.year()}, unsigned{date.month()}, unsigned{date.day()}, time.hours().count(),
                 time.minutes().count(), time.seconds().count(), time.subseconds().count(), to_string(entry.client),
                 tcp.remote_port);
  put_json_text("host", asked.host, line);
  put_json_text("method", asked.method, line);
  put_json_text("target", asked.target, line);
  put_json_text("protocol", asked.protocol, line);
  put_json_text("tls", tcp.tls, line);
  fmt::format_to(fmt::appender{line}, FMT_COMPILE(R"(,"status":{},"bytes":{},"completed":{},"duration_us":{})"),
                 entry.status, entry.body_bytes, entry.completed,
                 std::chrono::ceil<microseconds>(entry.duration).count());
  put_json_text("cache", entry.cache.data(), line);
  put_json_text("referer", asked.referer, line);
  put_json_text("user_agent", asked.user_agent, line);
  put(R"(,"rtt_us":)", line);
  put_round_trip(tcp, "null", line);
  fmt::format_to(fmt::appender{line}, FMT_COMPILE(R"(,"cwnd":{},"retransmissions":{},"mss":{})"), tcp.cwnd.count(),
                 tcp.retransmissions, tcp.mss.count());
  put_json_text("congestion", tcp.congestion, line);
  put("}\n", line);
}

}  // namespace

void append_line(const Entry& entry, Format format, std::string& out) {
  Line line;
  (format == Format::json ? put_json : put_combined)(entry, line);
  out.append(line.data(), line.size());
}

}  // namespace headway::http::access

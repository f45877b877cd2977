#include "engine/config/text.hpp"

#include <fmt/core.h>
#include <iconv.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdint>
#include <cstdio>
#include <cstring>
#include <memory>

#include "engine/config/config.hpp"

namespace headway::config {
namespace {

using namespace std::string_view_literals;

constexpr std::size_t max_file_size = 16U << 20U;

struct Encoding {
  const char* name;
  std::string_view mark;
  std::string_view newline;  // one code unit
};

// Wider ones first: their marks and newlines contain those of the narrower.
constexpr std::array<Encoding, 5> encodings{{
    {"UTF-32LE", "\xFF\xFE\0\0"sv, "\n\0\0\0"sv},
    {"UTF-32BE", "\0\0\xFE\xFF"sv, "\0\0\0\n"sv},
    {"UTF-16LE", "\xFF\xFE"sv, "\n\0"sv},
    {"UTF-16BE", "\xFE\xFF"sv, "\0\n"sv},
    {"UTF-8", "\xEF\xBB\xBF"sv, "\n"sv},
}};

// With no mark, the zero bytes beside a newline tell the width and the byte order.
const Encoding& detect(std::string_view bytes) {
  for (const Encoding& encoding : encodings) {
    if (bytes.starts_with(encoding.mark)) return encoding;
  }
  for (const Encoding& encoding : encodings) {
    for (std::size_t at = 0; at < bytes.size(); at += encoding.newline.size()) {
      if (bytes.substr(at).starts_with(encoding.newline)) return encoding;
    }
  }
  return encodings.back();
}

std::string to_utf8(std::string bytes, const Encoding& encoding) {
  iconv_t converter = iconv_open("UTF-8", encoding.name);
  if (reinterpret_cast<std::intptr_t>(converter) == -1) {
    throw Error{fmt::format("this system cannot read {}; save the settings as UTF-8", encoding.name)};
  }
  const std::unique_ptr<void, int (*)(iconv_t)> owner{converter, iconv_close};

  std::string text(undecoded.size() * bytes.size(), '\0');
  char* in = bytes.data();
  char* out = text.data();
  std::size_t in_left = bytes.size();
  std::size_t out_left = text.size();
  while (iconv(converter, &in, &in_left, &out, &out_left) == static_cast<std::size_t>(-1)) {
    const std::size_t skipped = std::min(in_left, encoding.newline.size());
    in += skipped;
    in_left -= skipped;
    out += undecoded.copy(out, out_left);
    out_left -= undecoded.size();
  }
  text.resize(text.size() - out_left);
  return text;
}

}  // namespace

std::string decode(std::string_view bytes) {
  const Encoding& encoding = detect(bytes);
  while (bytes.starts_with(encoding.mark)) bytes.remove_prefix(encoding.mark.size());
  const std::string raw = to_utf8(std::string{bytes}, encoding);

  std::string text;
  for (std::size_t i = 0; i < raw.size(); ++i) {
    if (raw[i] != '\r') {
      text += raw[i];
    } else if (raw[i + 1] != '\n' && raw[i + 1] != '\r') {
      text += '\n';
    }
  }
  return text;
}

std::string read_text(const std::string& file) {
  const auto unreadable = [&] { return Error{fmt::format("{}: cannot read it: {}", file, std::strerror(errno))}; };
  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> stream{std::fopen(file.c_str(), "rbe"), std::fclose};
  if (!stream) throw unreadable();

  std::string bytes;
  std::array<char, 4096> block{};
  while (std::feof(stream.get()) == 0) {
    const std::size_t count = std::fread(block.data(), 1, block.size(), stream.get());
    if (std::ferror(stream.get()) != 0) throw unreadable();
    bytes.append(block.data(), count);
    if (bytes.size() > max_file_size) throw Error{fmt::format("{}: over 16 MiB, too large to be settings", file)};
  }
  return decode(bytes);
}

}  // namespace headway::config

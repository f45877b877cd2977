// Holds the one-pass reader of heads to what HeadScanner and llhttp make of the same bytes.
#pragma once

#include <gtest/gtest.h>

#include <array>
#include <string_view>
#include <tuple>
#include <vector>

#include "engine/http/v1/parser.hpp"

namespace headway::http {

// In the forms that curl, Wget, Go, Chrome, Firefox and a load balancer give them.
inline constexpr auto usual_heads = std::to_array<std::string_view>({
    "GET / HTTP/1.1\r\nHost: a\r\n\r\n",
    "HEAD /a.txt HTTP/1.1\r\nHost: [2001:db8::1]:8080\r\nUser-Agent: curl/7.88.1\r\nAccept: */*\r\n\r\n",
    "GET /big.iso HTTP/1.1\r\nHost: 192.0.2.1:81\r\nRange: bytes=100-\r\nUser-Agent: Wget/1.21.3\r\n"
    "Accept-Encoding: identity\r\nConnection: Keep-Alive\r\n\r\n",
    "GET /v2/?n=1&q=a%20b?c HTTP/1.1\r\nhost: Example.COM.\r\nUser-Agent: Go-http-client/1.1\r\n"
    "Connection: close\r\nX-B3-TraceId: 80f198ee\r\nx_forwarded.for: 192.0.2.7\r\n\r\n",
    "GET /assets/app.3f9c2b.js HTTP/1.1\r\nHost: www.example.com\r\nConnection: keep-alive\r\n"
    "sec-ch-ua: \"Chromium\";v=\"124\", \"Not-A.Brand\";v=\"99\"\r\nsec-ch-ua-mobile: ?0\r\n"
    "User-Agent: Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/124.0.0.0 "
    "Safari/537.36\r\nsec-ch-ua-platform: \"Linux\"\r\nAccept: */*\r\nSec-Fetch-Site: same-origin\r\n"
    "Sec-Fetch-Mode: no-cors\r\nSec-Fetch-Dest: script\r\nReferer: https://www.example.com/\r\n"
    "Accept-Encoding: gzip, deflate, br, zstd\r\nAccept-Language: en-GB,en;q=0.9\r\n\r\n",
    "GET /news/ HTTP/1.1\r\nHost: example.com\r\nUser-Agent: Mozilla/5.0 (X11; rv:128.0) Firefox/128.0\r\n"
    "Cookie: id=7; seen=1\r\nUpgrade-Insecure-Requests: 1\r\nIf-None-Match: \"v1\"\r\nPriority: u=0, i\r\n"
    "Pragma: no-cache\r\nCache-Control: no-cache\r\n\r\n",
});

inline auto parts_of(const Head& head) {
  const Request& r = head.request;
  return std::tuple{r.method_name,    r.version,
                    r.authority,      r.host,
                    r.target,         r.path,
                    r.content_length, r.method,
                    r.has_content,    r.expects_continue,
                    r.selective,      head.persistence,
                    head.old_client,  head.unless_forwarded};
}

// Whether `text` starts with a usual head. If so, llhttp must read the same. The readers last, as a worker's does, so
// that anything left from an earlier head shows.
inline bool usual_and_agreed(std::string_view text, const Limits& limits = {}) {
  static HeadParser usual;
  static HeadParser judge;
  const std::vector<char> exact(text.begin(), text.end());  // AddressSanitizer sees a read beyond either end
  const std::size_t size = usual.parse_if_usual({exact.data(), exact.size()}, limits);
  Head opening;
  const std::size_t opening_size = read_usual_opening({exact.data(), exact.size()}, opening);
  EXPECT_LE(opening_size, text.size());
  if (size == 0) return false;

  const Progress progress = HeadScanner{}.scan(text, limits);
  const bool agreed = progress.complete && progress.size == size && judge.parse(text.substr(0, size)) == Status::ok &&
                      judge.head().request.fields.size() <= limits.fields &&
                      parts_of(usual.head()) == parts_of(judge.head()) &&
                      std::ranges::equal(usual.head().request.fields, judge.head().request.fields);
  EXPECT_TRUE(agreed) << testing::PrintToString(text);

  const Request& whole = judge.head().request;
  if (agreed && opening_size != 0) {
    const auto key_parts = [](const Request& r) { return std::tuple{r.target, r.path, r.authority, r.host}; };
    EXPECT_EQ(key_parts(opening.request), key_parts(whole));
  }
  if (agreed) {
    EXPECT_EQ(opening_size != 0, whole.fields.front().name == "Host") << testing::PrintToString(text);
  }
  return true;
}

}  // namespace headway::http

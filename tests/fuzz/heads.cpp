// A request's head through the one-pass reader and through llhttp, under limits that the first three bytes may lower.
#include "tests/fuzz/target.hpp"
#include "tests/http/usual_heads.hpp"

namespace headway::http {
namespace {

fuzz::Seeds head_seeds() {
  const std::string no_limits = fuzz::bytes_of({0, 0, 0});
  fuzz::Seeds seeds;
  for (const std::string_view head : usual_heads) seeds.push_back(std::string{no_limits}.append(head));
  for (const char* line : {"Content-Length: 1", "Transfer-Encoding: chunked", "Expect: x", "Upgrade: h2c",
                           "Proxy-Connection: close", "Connection: upgrade, close", "Host: b", "X:\t\xfe "}) {
    seeds.push_back(no_limits + "GET /a HTTP/1.1\r\nHost: a\r\n" + line + "\r\n\r\n");
  }
  return seeds;
}

void run_head(std::string_view text) {
  fuzz::Input input{text};
  Limits limits;
  for (std::size_t* limit : {&limits.request_line, &limits.head, &limits.fields}) {
    if (const std::size_t lower = input.byte(); lower > 0) *limit = std::min(*limit, lower);
  }
  usual_and_agreed(fuzz::inflated(input.rest()), limits);
}

}  // namespace
}  // namespace headway::http

const headway::fuzz::Target headway::fuzz::heads_target{"heads", http::head_seeds, http::run_head};

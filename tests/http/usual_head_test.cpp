// The one-pass reader takes what real clients send, and nothing that llhttp would read otherwise.
#include <string>

#include "engine/http/runs.hpp"
#include "tests/http/usual_heads.hpp"

namespace headway::http {
namespace {

std::string head_with(const std::string& lines) {
  return "GET /a HTTP/1.1\r\nHost: example.com\r\n" + lines + "\r\n";
}

TEST(UsualHead, RealClientsHeadsAreTakenWholeAndNeverInPart) {
  for (const std::string_view head : usual_heads) {
    EXPECT_TRUE(usual_and_agreed(head)) << head;
    EXPECT_TRUE(usual_and_agreed(std::string{head}.append(usual_heads[1]))) << head;
    for (std::size_t size = 0; size < head.size(); ++size) EXPECT_FALSE(usual_and_agreed(head.substr(0, size)));
  }
}

TEST(UsualHead, NoChangeOfOneByteMakesItDifferFromLlhttp) {
  for (const std::string head :
       {"GET /p?q HTTP/1.1\r\nHost: a.b:80\r\nConnection: close\r\nIf-Range: v\r\nX1: y\r\n\r\n",
        "HEAD /0123456789abcdefg HTTP/1.1\r\nRange: 0123456789abcdefg\r\nHost: a\r\n\r\n"}) {
    ASSERT_TRUE(usual_and_agreed(head));
    for (std::size_t at = 0; at < head.size(); ++at) {
      usual_and_agreed(std::string{head}.erase(at, 1));
      for (int byte = 0; byte < 256; ++byte) {
        usual_and_agreed(std::string{head}.replace(at, 1, 1, static_cast<char>(byte)));
        usual_and_agreed(std::string{head}.insert(at, 1, static_cast<char>(byte)));
      }
    }
  }
}

TEST(UsualHead, EachPartMayEndAnywhereInABlock) {
  for (std::size_t first = 1; first < 36; ++first) {
    for (std::size_t second = 1; second < 36; ++second) {
      const std::string a(first, 'a');
      const std::string b(second, 'b');
      EXPECT_TRUE(usual_and_agreed(head_with(std::string{a}.append(": ").append(b).append("\r\n"))));
      EXPECT_TRUE(
          usual_and_agreed(std::string{"GET /"}.append(a).append(" HTTP/1.1\r\nHost: ").append(b).append("\r\n\r\n")));
    }
  }
}

TEST(UsualHead, FieldsThatBearOnFramingAreLeftToLlhttp) {
  for (const std::string line : {"Content-Length: 0", "TRANSFER-ENCODING: chunked", "expect: 100-continue",
                                 "Upgrade: h2c", "Proxy-Connection: close", "Connection: close, x", "Host: b"}) {
    EXPECT_FALSE(usual_and_agreed(head_with(line + "\r\n"))) << line;
  }
  EXPECT_FALSE(usual_and_agreed("GET /a HTTP/1.1\r\nAccept: */*\r\n\r\n"));
  EXPECT_TRUE(usual_and_agreed(head_with("Connection: close\r\nConnection: keep-alive\r\n")));
}

TEST(UsualHead, EachLimitHoldsToTheByte) {
  const std::string head = head_with("A: 1\r\nB: 2\r\n");
  const std::size_t line = head.find('\n') + 1;
  EXPECT_TRUE(usual_and_agreed(head, {.request_line = line, .head = head.size(), .fields = 3}));
  EXPECT_FALSE(usual_and_agreed(head, {.request_line = line - 1}));
  EXPECT_FALSE(usual_and_agreed(head, {.head = head.size() - 1}));
  EXPECT_FALSE(usual_and_agreed(head, {.fields = 2}));

  std::string lines;
  for (std::size_t i = 1; i < max_fields; ++i) lines += "A: 1\r\n";
  EXPECT_TRUE(usual_and_agreed(head_with(lines)));
  EXPECT_FALSE(usual_and_agreed(head_with(lines + "A: 1\r\n")));
}

TEST(Runs, EveryMachineGetsTheSameBits) {
  for (std::uint32_t bits = 0; bits < 1U << sizeof(Lanes); bits += 7) {
    Lanes marks{};
    for (unsigned lane = 0; lane < sizeof marks; ++lane) marks[lane] = ((bits >> lane) & 1U) != 0 ? -1 : 0;
    ASSERT_EQ(bits_of(marks), bits);
    ASSERT_EQ(portable_bits_of(marks), bits);
  }
}

}  // namespace
}  // namespace headway::http

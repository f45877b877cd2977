// What makes a request malformed, and what an origin is given of one that is not (RFC 9113 §8).
#include "tests/h2/rig.hpp"

namespace headway::http::v2 {
namespace {

class Http2Messages : public Http2 {
 protected:
  void expect_malformed(const std::vector<Pairs>& requests) {
    for (const Pairs& fields : requests) {
      const Answer& answer = fetch(client_, fields);
      EXPECT_EQ(answer.reset, NGHTTP2_PROTOCOL_ERROR) << testing::PrintToString(fields);
      EXPECT_TRUE(answer.heads.empty());
    }
    EXPECT_TRUE(orders_.calls.empty());
    EXPECT_EQ(counted(Event::stream_errors), requests.size());
    EXPECT_EQ(fetch(client_, for_file()).status(), "200");
  }

  // Whether `act` makes the edge turn to an origin.
  template <typename Action>
  bool forwards(Action act) {
    const std::size_t before = orders_.calls.size();
    act();
    return orders_.calls.size() > before;
  }

  Client& client_ = open();
  const Pairs::value_type method_{":method", "GET"};
  const Pairs::value_type scheme_{":scheme", "https"};
  const Pairs::value_type authority_{":authority", "a"};
  const Pairs::value_type path_{":path", "/"};
};

TEST_F(Http2Messages, FieldsMustBeValid) {
  expect_malformed({for_origin({{"Upper", "x"}}), for_origin({{"", "x"}}), for_origin({{"a b", "x"}}),
                    for_origin({{"a:b", "x"}}), for_origin({{"a", "x\r\nb: y"}}), for_origin({{"a", "x\ny"}}),
                    for_origin({{"a", octets(0, 1)}}), for_origin({{"a", " x"}}), for_origin({{"a", "x\t"}})});
}

TEST_F(Http2Messages, NoFieldMayBeSpecificToAConnection) {
  expect_malformed({for_origin({{"connection", "close"}}), for_origin({{"keep-alive", "1"}}),
                    for_origin({{"proxy-connection", "a"}}), for_origin({{"transfer-encoding", "chunked"}}),
                    for_origin({{"upgrade", "h2c"}}), for_origin({{"te", "trailers, gzip"}})});
  EXPECT_EQ(fetch(client_, for_file("/a.txt", {{"te", "trailers"}})).status(), "200");
}

TEST_F(Http2Messages, PseudoFieldsComeFirstAndOnceEach) {
  expect_malformed({{},
                    {scheme_, authority_, path_},
                    {method_, authority_, path_},
                    {method_, scheme_, path_},
                    {method_, scheme_, authority_},
                    {method_, scheme_, authority_, {"a", "b"}, path_},
                    for_origin({method_}),
                    for_origin({scheme_}),
                    for_origin({authority_}),
                    for_origin({path_}),
                    for_origin({{":status", "200"}}),
                    for_origin({{":protocol", "websocket"}}),
                    for_origin({{":other", "x"}})});
}

TEST_F(Http2Messages, TheRequestLineCannotBeForged) {
  expect_malformed({request("GET /x", "a", "/"),
                    request("", "a", "/"),
                    request("GET", "a", ""),
                    request("GET", "a", "/ HTTP/1.1"),
                    request("GET", "a", "http://b/"),
                    request("GET", "a", "a"),
                    request("GET", "a", "*"),
                    request("GET", "a", "/#f"),
                    request("GET", "a", "/\xc3\xa9"),
                    request("GET", "", "/"),
                    request("GET", "u@a", "/"),
                    request("GET", "a/b", "/"),
                    request("GET", "a:b", "/"),
                    request("GET", "[::1", "/"),
                    request("GET", ":443", "/"),
                    {method_, {":scheme", "https://b/#"}, authority_, path_}});
  EXPECT_EQ(fetch(client_, {method_, {":scheme", "ftp"}, authority_, {":path", "x"}}).status(), "400");
  fetch(client_, request("OPTIONS", "a", "*"));
  EXPECT_EQ(call().request.target, "*");
}

TEST_F(Http2Messages, HostMustAgreeWithTheAuthority) {
  expect_malformed({for_origin({{"host", "other.com"}}), for_origin({{"host", "example.com:80"}}),
                    for_origin({{"host", ""}}), for_origin({{"host", "example.com"}, {"host", "example.com"}})});
  fetch(client_, for_origin({{"host", "EXAMPLE.com:443"}}));
  EXPECT_EQ(call().request.authority, "example.com");
  fetch(client_, {method_, scheme_, path_, {"host", "b:1"}});
  EXPECT_EQ(call().request.authority, "b:1");
}

TEST_F(Http2Messages, ContentLengthIsOneNumberAndTrue) {
  const auto with = [](const char* length) { return for_origin({{"content-length", length}}); };
  expect_malformed({with("1"), with("0, 0"), with("+0"), with("-0"), with(""), with("18446744073709551616"),
                    for_origin({{"content-length", "0"}, {"content-length", "0"}})});
}

TEST_F(Http2Messages, ThereAreNoTunnels) {
  const Pairs::value_type connect{":method", "CONNECT"};
  expect_malformed({{connect}, {connect, authority_}, request("CONNECT", "a:1", "/")});
  const Answer& answer = fetch(client_, {connect, {":authority", "a:443"}}, 0);
  EXPECT_EQ(answer.status(), "405");
  EXPECT_TRUE(answer.ended);
  EXPECT_TRUE(orders_.calls.empty());
}

TEST_F(Http2Messages, NoByteReachesAnOriginWhereTheOtherParserWouldRefuseIt) {
  std::size_t passed = 0;
  for (int code = 0; code < 256; ++code) {
    Client& client = greet();
    for (std::size_t place = 0; place < 6; ++place) {
      std::array<std::string, 6> parts{"GT", "ab", "/p", "?q", "nm", "vl"};
      parts.at(place).insert(1, 1, static_cast<char>(code));
      const auto& [method, host, path, query, name, value] = parts;
      const Pairs fields = request(method, host, path + query, {{name, value}});
      if (!forwards([&] { fetch(client, fields); })) continue;
      ++passed;
      const std::string text = std::string{method}.append(" ").append(path).append(query).append(" HTTP/1.1\r\nHost: ");
      const std::string rest = std::string{host}.append("\r\n").append(name).append(": ").append(value);
      HeadParser parser;
      const std::string head = text + rest + "\r\n\r\n";
      ASSERT_TRUE(HeadScanner{MethodNames::any_token}.scan(head).complete) << head;
      ASSERT_EQ(parser.parse(head), Status::ok) << head;
      EXPECT_EQ(parser.head().request.target, call().request.target);
      EXPECT_EQ(parser.head().request.fields.back().value, value);
    }
    hang_up(client.peer);
  }
  // Tokens, a host's characters, the visible ones but '#' twice, tokens in lower case, and RFC 9110 §5.5's.
  EXPECT_EQ(passed, 77U + 78 + 93 + 93 + 51 + 224);
}

TEST_F(Http2Messages, TheOrderIsTheRequestWithItsCrumbsJoined) {
  fetch(client_, request("Purge", "a:1", "/b?c",
                         {{"cookie", "a=1"}, {"x", "y"}, {"cookie", ""}, {"cookie", "b=2"}, {"cookie", "c=3"}}));
  const proxy::Request& order = call().request;
  EXPECT_EQ(order.method + " " + order.authority + order.target + " " + order.version, "Purge a:1/b?c 2");
  ASSERT_EQ(order.fields.view().size(), 2U);
  EXPECT_EQ(order.fields.view()[0].value, "a=1; b=2; c=3");
  EXPECT_FALSE(order.terms.has_content);
}

TEST_F(Http2Messages, SizesAreHeldToTheSameBounds) {
  EXPECT_TRUE(forwards([&] { fetch(client_, for_origin(Pairs(128, {"a", "b"}))); }));
  EXPECT_TRUE(forwards([&] { fetch(client_, for_origin(Pairs(300, {"cookie", "a=b"}))); }));
  EXPECT_EQ(fetch(client_, for_origin(Pairs(129, {"a", "b"}))).status(), "431");

  // §6.5.2: the pseudo-fields here come to 178 with their overhead, and the last name to 33.
  EXPECT_TRUE(forwards([&] { fetch(client_, for_origin({{"a", std::string(32'768 - 178 - 33, 'x')}})); }));
  EXPECT_EQ(fetch(client_, for_origin({{"a", std::string(32'769 - 178 - 33, 'x')}})).status(), "431");

  for (const std::size_t size : {std::size_t{8176}, std::size_t{8177}}) {
    const std::string target = "/" + std::string(size, 'x');
    const bool by_old = forwards([&] { send(get_request(target)); });
    EXPECT_EQ(by_old, size == 8176);
    EXPECT_EQ(fetch(client_, request("GET", "a", target)).status(), by_old ? "(no head)" : "414");
  }
  EXPECT_EQ(fetch(client_, for_origin({{"expect", "more"}})).status(), "417");
}

}  // namespace
}  // namespace headway::http::v2

#include "engine/origin/forwarding.hpp"

#include <gmock/gmock.h>

#include "tests/upstream/text.hpp"

namespace headway::origin {
namespace {

using testing::HasSubstr;
using testing::Not;
using FieldVector = std::vector<cache::Field>;

constexpr EdgeId this_edge{0xabc};

cache::FieldList forwarded(const FieldVector& fields, Arrival arrival = {.method = "GET", .version = "1.1"}) {
  arrival.fields = fields;
  arrival.client = *wire::IpAddress::parse("192.0.2.7");
  return fields_for_origin(arrival, this_edge);
}

std::string relayed(std::uint16_t status, const FieldVector& fields) {
  const ResponseHead head{.status = status, .version = "1.0", .fields = cache::FieldList{fields}};
  return text_of(fields_for_client(head, cache::WallTime{std::chrono::seconds{784'111'777}}));
}

TEST(Forwarding, ARequestKeepsItsEndToEndFieldsInOrder) {
  const FieldVector fields{{"b", "1"},         {"Connection", "close,\tX-Hop , host"},
                           {"x-hop", "1"},     {"Host", "other"},
                           {"Keep-Alive", ""}, {"TE", "trailers"},
                           {"Upgrade", "h2c"}, {"Proxy-Authorization", "Basic eA=="},
                           {"A", ""},          {"Transfer-Encoding", "chunked"},
                           {"Trailer", "X"},   {"B", "2"}};
  EXPECT_EQ(text_of(forwarded(fields, {.method = "GET", .authority = "Site:80", .version = "2", .secure = true})),
            "Host: Site:80\nb: 1\nA: \nB: 2\nVia: 2 headway\nCDN-Loop: headway; edge=0000000000000abc\n"
            "X-Forwarded-For: 192.0.2.7\nX-Forwarded-Proto: https\n");
}

TEST(Forwarding, OurWordComesLastAndTheSchemeIsOursAlone) {
  const FieldVector fields{{"X-Forwarded-For", "10.0.0.1"}, {"x-forwarded-proto", "https"}, {"Via", "1.0 fred"},
                           {"x-forwarded-for", "10.0.0.2"}, {"X_Forwarded_Proto", "https"}, {"CDN-Loop", "other"}};
  EXPECT_EQ(text_of(forwarded(fields)),
            "Via: 1.0 fred, 1.1 headway\nCDN-Loop: other, headway; edge=0000000000000abc\n"
            "X-Forwarded-For: 10.0.0.1, 10.0.0.2, 192.0.2.7\nX-Forwarded-Proto: http\n");
}

TEST(Forwarding, ConnectionCannotRemoveWhatWeAdd) {
  EXPECT_EQ(text_of(forwarded({{"Connection", "via, x-forwarded-for, x-forwarded-proto, cdn-loop"}, {"Via", "1.1 a"}})),
            text_of(forwarded({})));
}

TEST(Forwarding, AnEdgeKnowsOnlyItsOwnRequests) {
  const cache::FieldList once = forwarded({{"CDN-Loop", "open=\""}});
  EXPECT_TRUE(has_looped(once.view(), this_edge));
  EXPECT_FALSE(has_looped(once.view(), EdgeId{0xabd}));
  const cache::FieldList twice = fields_for_origin({.method = "GET", .fields = once.view()}, EdgeId{0xabd});
  EXPECT_TRUE(has_looped(twice.view(), this_edge));
}

TEST(Forwarding, MaxForwardsCountsDownForOptionsAndTrace) {
  const FieldVector none_left{{"Max-Forwards", "0"}};
  EXPECT_TRUE(is_last_hop("OPTIONS", none_left));
  EXPECT_TRUE(is_last_hop("TRACE", none_left));
  EXPECT_FALSE(is_last_hop("GET", none_left));
  EXPECT_FALSE(is_last_hop("OPTIONS", {}));
  EXPECT_THAT(text_of(forwarded({{"Max-Forwards", "10"}}, {.method = "TRACE"})),
              testing::StartsWith("Max-Forwards: 9\nVia"));
  EXPECT_THAT(text_of(forwarded({{"Max-Forwards", "10"}})), HasSubstr("Max-Forwards: 10\n"));
}

TEST(Forwarding, AnOldClientsExpectationIsIgnored) {
  const FieldVector fields{{"Expect", "100-continue"}};
  EXPECT_THAT(text_of(forwarded(fields)), HasSubstr("Expect"));
  EXPECT_THAT(text_of(forwarded(fields, {.method = "PUT", .version = "1.0"})), Not(HasSubstr("Expect")));
}

TEST(Forwarding, AResponseGainsViaAndAMissingDate) {
  EXPECT_EQ(relayed(200, {{"Connection", "a, content-length"}, {"A", "1"}, {"Content-Length", "5"}, {"Upgrade", "x"}}),
            "Content-Length: 5\nVia: 1.0 headway\nDate: Sun, 06 Nov 1994 08:49:37 GMT\n");
  EXPECT_EQ(relayed(204, {{"date", "then"}, {"Content-Length", "0"}}), "date: then\nVia: 1.0 headway\n");
  EXPECT_EQ(relayed(103, {{"Link", "</a>"}, {"Content-Length", "0"}}), "Link: </a>\nVia: 1.0 headway\n");
}

}  // namespace
}  // namespace headway::origin

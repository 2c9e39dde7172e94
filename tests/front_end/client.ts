// A front-end as one would write it with the generated types, and with no cast.
import createClient from "openapi-fetch";
import type { paths } from "./thiele.js";

export async function tour(baseUrl: string) {
  const api = createClient<paths>({ baseUrl });
  const run = await api.POST("/v1/committees", { params: { query: { wait: 60 } }, body: README_REQUEST });
  if (!run.data) throw new Error(run.error.detail);

  const file = new File(["name,ash,elm\nv1,x,\nv2,x,x\n"], "ballots.csv");
  const upload = await api.POST("/v1/elections/import", {
    body: { file },
    bodySerializer() {
      const form = new FormData();
      form.append("file", file);
      return form;
    },
  });

  const refused = await api.POST("/v1/committees", {
    body: { election_id: run.data.election_id, size: 9, quotas: [{ candidates: ["pizza"], min: 1 }] },
  });

  const election = await api.POST("/v1/elections", { body: { state: "open", candidates: [{ id: "ash" }, "elm"] } });
  const path = { id: election.data!.id };
  await api.POST("/v1/elections/{id}/poll", { params: { path }, body: { terms: { size: 1, rule: { name: "greedy" } } } });
  const links = await api.POST("/v1/elections/{id}/invitations", { params: { path }, body: { voters: [{ label: "a" }] } });
  if (typeof links.data !== "object") throw new Error("JSON was asked for");
  const token = links.data.items[0].token;
  const cast = await api.POST("/v1/votes/{token}", { params: { path: { token } }, body: { approves: ["elm"] } });

  // @ts-expect-error The types must still catch a mistake.
  const mistake: paths["/v1/committees"]["post"]["requestBody"]["content"]["application/json"] = { seats: 2 };

  return {
    members: run.data.result?.members,
    voters: upload.data?.voter_count,
    problem: refused.error?.type,
    pointers: refused.error?.errors?.map((fault) => fault.pointer),
    cast: cast.response.status,
  };
}

package parser

import (
	"github.com/airloop/airloop/internal/text/schema"
)

// Schema returns the JSON Schema of the file, for editors. It is made from the keys that this package
// declares, from the table of settings and from the transports' descriptors.
func Schema() ([]byte, error) { return schema.JSON("airloop experiment", fileShape()) }

func fileShape() *schema.Shape {
	hasNodes := schema.AllOf(schema.Gives(nodesKey.Name), schema.Not(schema.Is(nodesKey.Name, schema.Map())))
	importsNodes := schema.AnyOf(
		schema.Gives(topologyKey.Name, positionsKey.Name),
		schema.Is(mediumKey.Name, schema.Gives(surveyKey.Name)),
	)
	hasApps := schema.Is(appsKey.Name, schema.Not(schema.Optional(schema.Map())))
	noEventWatchesApps := schema.OneOrList(schema.Not(watchesAnApp()), 0, schema.Unlimited)
	return schema.Map(
		editorKey, versionKey, nameKey, seedKey, durationKey, measureFromKey, waitKey, calibrateKey,
		nodesKey, radioKey, layoutKey, captureKey, groupsKey, mapKey, topologyKey, positionsKey,
		linksKey, wiresKey, mediumKey, controlKey,
		appsKey, flowsKey, allocatorKey, transportSections(),
		eventsKey, sweepKey, repeatKey, figuresKey,
		schema.Must(schema.AnyOf(hasNodes, importsNodes)),
		schema.Must(schema.AnyOf(schema.Gives(flowsKey.Name), hasApps, schema.IsTrue(calibrateKey.Name))),
		schema.When(schema.Is(eventsKey.Name, schema.Not(noEventWatchesApps)), hasApps),
		schema.Never(schema.Gives(topologyKey.Name), schema.Is(wiresKey.Name, schema.Having())),
		allocatorNeedsFlows(),
	)
}
